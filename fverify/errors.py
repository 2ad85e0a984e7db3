"""What fverify raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the fix.

    Examples
    --------
    >>> try:
    ...     fverify.read_case("clamped", {"kernel.alfa": 0.7})
    ... except fverify.InputError as error:
    ...     print(error)
    kernel.alfa: unknown key: did you mean 'alpha'?
    """


class PrecisionError(InputError):
    """The digits asked for cannot be vouched for.

    Examples
    --------
    It is a kind of `InputError`, so one handler serves both.

    >>> issubclass(fverify.PrecisionError, fverify.InputError)
    True
    """


class NoClosedForm(InputError):
    """No rule gives this result as a formula; numbers are still available.

    Examples
    --------
    >>> try:
    ...     fverify.apply("left-caputo", "tanh(x)", alpha=0.5)
    ... except fverify.NoClosedForm:
    ...     print(fverify.apply("left-caputo", "tanh(x)", 0, alpha=0.5).values)
    0.0
    """


@contextmanager
def naming(key: str) -> Iterator[None]:
    """Put `key` before the message of an `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{key}: {error}") from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Advice for a misspelt word: the nearest choice, or else all of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower()[:80], by_lower, n=1)
    return (
        f"did you mean {by_lower[close[0]]!r}?"
        if close
        else f"use one of {', '.join(by_lower.values())}"
    )
