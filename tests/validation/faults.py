"""Faults planted where Python feeds the compiled engine, on its bulk path and its general one."""

from pricer.pricing import europeans
from pricer.pricing.one_factor import equations, sides
from pricer.pricing.one_factor.solving import Request
from pricer.references import manufactured
from pricer.validation.checks import orders


def first_order(patch):
    def implicit_euler(tolerance, size, steps, theta):
        return Request(tolerance, size, steps, 1.0)

    patch.setattr(europeans, "Request", implicit_euler)
    patch.setattr(sides, "Request", implicit_euler)


def first_order_solver(patch):
    solve = manufactured.solve
    patch.setattr(manufactured, "solve", lambda problem, steps, theta: solve(problem, steps, 1.0))
    patch.setattr(orders, "_SMOOTH", orders._SMOOTH[:1])


def wrong_sign(patch):
    """Swapping the two rates negates the generator's term in |F|, and changes nothing else."""

    def swapped(terms):
        terms = terms.copy()
        terms["lend_rate"], terms["borrow_rate"] = terms["borrow_rate"], terms["lend_rate"].copy()
        return terms

    value_all, coefficients = europeans._value_all, equations.coefficients
    patch.setattr(
        europeans, "_value_all", lambda s, c, t, *rest: value_all(s, c, swapped(t), *rest)
    )
    patch.setattr(equations, "coefficients", lambda t, *rest: coefficients(swapped(t), *rest))


def understated_error(patch, factor):
    value_all, solve = europeans._value_all, sides.solve

    def in_bulk(*arguments):
        value_all(*arguments)
        arguments[-1][:, 3] /= factor

    def alone(*arguments):
        solved = solve(*arguments)
        return solved._replace(error=solved.error / factor)

    patch.setattr(europeans, "_value_all", in_bulk)
    patch.setattr(sides, "solve", alone)
