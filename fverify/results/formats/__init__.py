"""One format a file. Each gives a `Table`; `fverify.results.reading` picks among them."""
