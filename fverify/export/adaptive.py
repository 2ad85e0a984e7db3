"""The adaptive quadrature of `exact.integrals.cubature` in C, Fortran and MATLAB.

`Dialect.cubature` puts a number in place of each name after a dollar sign.
"""

C = """
/* A rule holds its points from 0, its points from 1, and its weights. Each axis has three: a sketch
   for the round-off, a rule and a finer one. hiding gives an axis, from 1, along which a box could
   hide a feature, or 0. */
typedef double (*fv_function)(const double *);
typedef struct { int count; const double *rows; } fv_rule;
typedef struct {
    fv_function integrand, round_off, hiding;
    const fv_rule *rules;
    int arguments, axes, most_boxes;
    double usual;
} fv_plan;
typedef struct { double low[3], width[3], value, size, noise, change; int axis, seen; } fv_box;

/* Adds the integral of f and of its size to sums, with rule number kinds[k] along axis k. */
static void fv_product(const fv_plan *plan, fv_function f, const int *kinds, const fv_box *box,
                       double *a, int k, double weight, double *sums)
{
    const fv_rule *rule = plan->rules + 3 * k + kinds[k];
    double low = box->low[k], width = box->width[k], own[2] = {0.0, 0.0};
    int i, n = rule->count;
    for (i = 0; i < n; i++) {
        double w = weight * width * rule->rows[2 * n + i], term;
        a[plan->arguments + 2 * k] = low + width * rule->rows[i];
        a[plan->arguments + 2 * k + 1] = (1.0 - low - width) + width * rule->rows[n + i];
        if (k + 1 < plan->axes) { fv_product(plan, f, kinds, box, a, k + 1, w, own); continue; }
        term = w * f(a);
        own[0] += term;
        own[1] += fabs(term);
    }
    sums[0] += own[0];
    sums[1] += own[1];
}

static void fv_estimate(const fv_plan *plan, fv_box *box, double *a)
{
    int k, sketch[3] = {0, 0, 0}, kinds[3] = {1, 1, 1};
    double sums[2] = {0.0, 0.0}, noise[2] = {0.0, 0.0}, worst = -1.0;
    for (k = 0; k < plan->axes; k++) {
        a[plan->arguments + 2 * k] = box->low[k];
        a[plan->arguments + 2 * k + 1] = box->low[k] + box->width[k];
    }
    box->axis = (int)plan->hiding(a) - 1;
    box->seen = box->axis < 0;
    box->value = box->size = box->noise = box->change = 0.0;
    if (!box->seen) return;
    fv_product(plan, plan->integrand, kinds, box, a, 0, 1.0, sums);
    fv_product(plan, plan->round_off, sketch, box, a, 0, 1.0, noise);
    box->value = sums[0];
    box->size = sums[1];
    box->noise = noise[1];
    for (k = 0; k < plan->axes; k++) {
        double finer[2] = {0.0, 0.0}, change;
        kinds[k] = 2;
        fv_product(plan, plan->integrand, kinds, box, a, 0, 1.0, finer);
        kinds[k] = 1;
        change = finer[0] - sums[0];
        box->value += change;
        box->change += fabs(change);
        if (fabs(change) > worst) { worst = fabs(change); box->axis = k; }
    }
}

/* Halves each box that may hide a feature, or whose rules disagree. It is NaN where that fails. */
static double fv_adaptive(const fv_plan *plan, double *a)
{
    fv_box boxes[$MOST_BOXES];
    double total = 0.0, size = 0.0, noise = 0.0;
    int first = 0, used = 1, k;
    for (k = 0; k < 3; k++) { boxes[0].low[k] = 0.0; boxes[0].width[k] = 1.0; }
    while (first < used) {
        int last = used;
        double whole = size;
        for (k = first; k < last; k++) { fv_estimate(plan, boxes + k, a); whole += boxes[k].size; }
        for (; first < last; first++) {
            fv_box box = boxes[first];
            if (!isfinite(box.value)) return (double)NAN;
            if (box.seen && !(box.change > $TOLERANCE * whole + $NOISE_FACTOR * box.noise)) {
                total += box.value;
                size += box.size;
                noise += box.noise;
                continue;
            }
            if (used + 2 > plan->most_boxes) return (double)NAN;
            box.width[box.axis] /= 2.0;
            boxes[used++] = box;
            box.low[box.axis] += box.width[box.axis];
            boxes[used++] = box;
        }
    }
    return noise <= $ACCURACY * fmax(size, plan->usual) ? total : (double)NAN;
}
"""

FORTRAN_TYPES = """
  type box_type
    double precision :: low(3), width(3), total, magnitude, noise, change
    integer :: axis
    logical :: seen
  end type box_type

  abstract interface
    pure function integrand_type(a) result(total)
      double precision, intent(in) :: a(:)
      double precision :: total
    end function integrand_type
  end interface"""
FORTRAN = """
  ! The integral of f and of its size, with rule number kinds(k) along axis k and those after it.
  ! A rule holds its points from 0, its points from 1, and its weights.
  pure recursive function product_rule(f, counts, rules, kinds, box, a, k) result(sums)
    procedure(integrand_type) :: f
    integer, intent(in) :: counts(:), kinds(3), k
    double precision, intent(in) :: rules(:), a(:)
    type(box_type), intent(in) :: box
    double precision :: sums(2), inner(2), given(size(a) + 2), weight
    integer :: n, start, i
    n = counts(3*k - 3 + kinds(k))
    start = 3*sum(counts(:3*k - 4 + kinds(k)))
    given(:size(a)) = a
    sums = 0d0
    do i = start + 1, start + n
      given(size(a) + 1) = box%low(k) + box%width(k)*rules(i)
      given(size(a) + 2) = (1d0 - box%low(k) - box%width(k)) + box%width(k)*rules(i + n)
      if (3*k < size(counts)) then
        inner = product_rule(f, counts, rules, kinds, box, given, k + 1)
      else
        inner = f(given)
      end if
      weight = box%width(k)*rules(i + 2*n)
      sums = sums + [weight*inner(1), abs(weight*inner(2))]
    end do
  end function product_rule

  ! Each axis has three rules: a sketch for the round-off, a rule and a finer one. hiding gives an
  ! axis along which a box could hide a feature, or 0.
  pure recursive subroutine estimate(f, round_off, hiding, counts, rules, a, box)
    procedure(integrand_type) :: f, round_off, hiding
    integer, intent(in) :: counts(:)
    double precision, intent(in) :: rules(:), a(:)
    type(box_type), intent(inout) :: box
    double precision :: sums(2), other(2), changes(size(counts)/3)
    integer :: k
    box%axis = nint(hiding([a, (box%low(k), box%low(k) + box%width(k), k = 1, size(changes))]))
    box%seen = box%axis == 0
    box%total = 0d0
    box%magnitude = 0d0
    if (.not. box%seen) return
    sums = product_rule(f, counts, rules, [2, 2, 2], box, a, 1)
    do k = 1, size(changes)
      other = product_rule(f, counts, rules, merge(3, 2, [1, 2, 3] == k), box, a, 1)
      changes(k) = other(1) - sums(1)
    end do
    other = product_rule(round_off, counts, rules, [1, 1, 1], box, a, 1)
    box%total = sums(1) + sum(changes)
    box%magnitude = sums(2)
    box%noise = other(2)
    box%change = sum(abs(changes))
    box%axis = maxloc(abs(changes), 1)
  end subroutine estimate

  ! Halves each box that may hide a feature, or whose rules disagree. It is NaN where that fails.
  pure recursive function adaptive(f, round_off, hiding, counts, rules, most_boxes, usual, a) result(total)
    procedure(integrand_type) :: f, round_off, hiding
    integer, intent(in) :: counts(:), most_boxes
    double precision, intent(in) :: rules(:), usual, a(:)
    type(box_type) :: boxes(most_boxes), box
    double precision :: total, accepted, magnitude, noise, whole
    integer :: first, last, used, k
    total = ieee_value(0d0, ieee_quiet_nan)
    boxes(1) = box_type(0d0, 1d0, 0d0, 0d0, 0d0, 0d0, 0, .false.)
    accepted = 0d0
    magnitude = 0d0
    noise = 0d0
    last = 0
    used = 1
    do while (last < used)
      first = last + 1
      last = used
      do k = first, last
        call estimate(f, round_off, hiding, counts, rules, a, boxes(k))
      end do
      whole = magnitude + sum(boxes(first:last)%magnitude)
      do k = first, last
        box = boxes(k)
        if (.not. abs(box%total) <= huge(0d0)) return
        if (box%seen .and. .not. box%change > $TOLERANCE*whole + $NOISE_FACTOR*box%noise) then
          accepted = accepted + box%total
          magnitude = magnitude + box%magnitude
          noise = noise + box%noise
          cycle
        end if
        if (used + 2 > most_boxes) return
        box%width(box%axis) = box%width(box%axis)/2d0
        boxes(used + 1) = box
        box%low(box%axis) = box%low(box%axis) + box%width(box%axis)
        boxes(used + 2) = box
        used = used + 2
      end do
    end do
    if (noise <= $ACCURACY*max(magnitude, usual)) total = accepted
  end function adaptive
"""

MATLAB = """
% The integral of f and of its size, on boxes that are given by rows. A rule's columns are its points
% from 0, its points from 1, and its weights.
function [total, magnitude] = fverify_product(f, rules, points, low, width)
  rules = cellfun(@(rule) reshape(rule, [], 3), rules, 'UniformOutput', false);
  batch = 1 + floor(20000 / prod(cellfun(@(rule) size(rule, 1), rules)));
  total = zeros(size(points, 1), 1);
  magnitude = total;
  for first = 1:batch:numel(total)
    rows = first:min(first + batch - 1, numel(total));
    given = num2cell(points(rows, :), 1);
    weights = prod(width(rows, :), 2);
    for k = 1:numel(rules)
      along = @(column) reshape(rules{k}(:, column), [ones(1, k), size(rules{k}, 1)]);
      given = [given, {low(rows, k) + width(rows, k) .* along(1), ...
        (1 - low(rows, k) - width(rows, k)) + width(rows, k) .* along(2)}];
      weights = weights .* along(3);
    end
    terms = reshape(f(given{:}) .* weights, numel(rows), []);
    total(rows) = sum(terms, 2);
    magnitude(rows) = sum(abs(terms), 2);
  end
end

% The integral where the test is positive. Each box that may hide a feature, or whose rules disagree,
% is halved, and the result is NaN where that fails. f holds the integrand, its round-off, and a function
% that gives an axis along which a box could hide a feature, or 0. Each axis has a row of three rules:
% a sketch for the round-off, a rule and a finer one.
function total = fverify_sum(f, rules, most_boxes, usual, test, varargin)
  points = [varargin{:}];
  by_point = @(at, values) accumarray([at(:); numel(test)], [values(:); 0]);
  [total, magnitude, noise, used] = deal(zeros(size(test)));
  owners = find(test > 0);
  dimension = size(rules, 1);
  low = zeros(numel(owners), dimension);
  width = low + 1;
  while ~isempty(owners)
    given = num2cell([points(owners, :), reshape([low; low + width], numel(owners), [])], 1);
    along = f{3}(given{:}) + zeros(size(owners));
    seen = find(along == 0);
    at = owners(seen);
    box = {points(at, :), low(seen, :), width(seen, :)};
    [value, own_size] = fverify_product(f{1}, rules(:, 2), box{:});
    [~, own_noise] = fverify_product(f{2}, rules(:, 1), box{:});
    changes = zeros(numel(at), dimension);
    for k = 1:dimension
      finer = [rules(1:k - 1, 2); rules(k, 3); rules(k + 1:end, 2)];
      changes(:, k) = fverify_product(f{1}, finer, box{:}) - value;
    end
    value = value + sum(changes, 2);
    whole = magnitude + by_point(at, own_size);
    allowed = $TOLERANCE * reshape(whole(at), [], 1) + $NOISE_FACTOR * own_noise;
    agrees = ~(sum(abs(changes), 2) > allowed) | ~isfinite(value);
    total = total + by_point(at(agrees), value(agrees));
    magnitude = magnitude + by_point(at(agrees), own_size(agrees));
    noise = noise + by_point(at(agrees), own_noise(agrees));
    [~, worst] = max(abs(changes), [], 2);
    along(seen) = worst;
    left = true(size(owners));
    left(seen(agrees)) = false;
    used = used + 2 * by_point(owners(left), ones(nnz(left), 1));
    total(used >= most_boxes) = NaN;
    left = left & isfinite(total(owners));
    is_cut = along(left, :) == 1:dimension;
    width = width(left, :) ./ (1 + is_cut);
    low = [low(left, :); low(left, :) + width .* is_cut];
    width = [width; width];
    owners = repmat(owners(left, :), 2, 1);
  end
  total(~(isfinite(total) & noise <= $ACCURACY * max(magnitude, usual))) = NaN;
end
"""
