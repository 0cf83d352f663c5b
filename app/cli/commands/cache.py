"""``boldscope cache``."""

from typing import Annotated

from typer import Option


def cache(
    clear: Annotated[bool, Option("--clear", help="Delete the stored results.")] = False,
) -> None:
    """Show or clear the store of results. What you saved yourself is kept elsewhere."""
    from rich.filesize import decimal

    from boldscope.app.cli.batch import open_store

    store = open_store()
    if clear:
        store.clear()
    usage = store.usage()
    print(f"{store.folder}: {decimal(sum(size for _, size in usage.values()))} of results")
    for kind, (count, size) in usage.items():
        print(f"  {kind:<20}{count:>6}{decimal(size):>12}")
