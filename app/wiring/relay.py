"""Passes changes of Dash's properties on to the page's own JavaScript."""

from dash import ClientsideFunction, Dash, Input


def relay(app: Dash, *sources: Input) -> None:
    """Report each new value of some properties to ``assets/core/relay.js``.

    A named function keeps inline scripts out of the page, and their hashes out of every
    response's headers, which a proxy would refuse once they passed 4 kB.
    """
    function = ClientsideFunction("boldscope", "relay")
    app.clientside_callback(function, *sources, prevent_initial_call=True)
