"""Questions to a plan."""

from copy import copy


def call(shop, function, name=None, /, **arguments):
    """Give a function's rows, for the shop or for another name."""
    asked = copy(shop)
    asked.name = name or shop.name
    return asked.call(f"SELECT * FROM lagdb.{function}({{}})", **arguments)


def ask(shop, question, name=None, /, **arguments):
    [answer] = call(shop, f"what_if_{question}", name, **arguments)
    return answer


def bracket(answer):
    return answer.cost_at_least, answer.cost_estimate, answer.cost_at_most
