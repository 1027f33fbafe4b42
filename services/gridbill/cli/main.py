"""The `gridbill` command. Each subcommand's module is imported only when it is asked for, so help is instant."""

import difflib
import gc
import importlib
import os
import sys

from gridbill.errors import BadInput, GridbillError

COMMANDS: dict[str, dict[str, tuple[str, str]]] = {
    "One meter file": {
        "bill": ("bill", "Bill a meter file on a tariff"),
        "compare": ("compare", "Rank the tariffs that a supply qualifies for"),
    },
    "Tariff books": {
        "tariffs": ("tariffs", "List, show, check, escalate and publish tariffs"),
        "fees": ("fees", "List and quote one-off charges and deposits"),
    },
    "Billing": {
        "import": ("imports", "Record accounts, reads, payments or events"),
        "run": ("runs", "Invoice every period that has ended, and advance credit control"),
        "rebill": ("runs", "Show, or issue, the notes that today's facts call for"),
        "vend": ("ledger", "Sell prepaid units"),
        "proposals": ("attention", "List and accept the tariff moves that runs proposed"),
        "held": ("attention", "List the accounts that runs could not bill"),
        "dead-letters": ("dead_letters", "List or resend messages that could not be used"),
    },
    "Looking things up": {
        "invoices": ("invoices", "List documents in their order of issue"),
        "explain": ("invoices", "Show the working of one document"),
        "so-far": ("invoices", "Price an account's month so far"),
        "statement": ("ledger", "Show an account's ledger"),
        "report": ("reports", "Print or export a report"),
        "sql": ("reports", "Query the projections"),
    },
    "The store and the services": {
        "up": ("up", "Start everything on this machine, with the API and console"),
        "serve": ("serve", "Run one service against a NATS cluster"),
        "setup": ("serve", "Create or upgrade the streams on a NATS cluster"),
        "tokens": ("tokens", "Create, list and revoke access tokens"),
        "verify": ("store", "Reproduce every document from the facts"),
        "rebuild": ("store", "Remake the projections and all other local state from the log"),
        "backup": ("store", "Save the log to a file"),
        "restore": ("store", "Load a backup into an empty store"),
    },
}


def main() -> None:
    """Run one command, and exit with 0 on success, 2 on bad input and 1 otherwise."""
    # NumPy's BLAS would start a thread for each core at import, and nothing here uses it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and runs make millions of objects and next to no cycles, so the collector's default pace is wasted.
    gc.set_threshold(100_000, 20, 20)
    try:
        _dispatch(sys.argv[1:])
        sys.stdout.flush()
        gc.freeze()  # or else the interpreter searches them all again on its way out
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit("gridbill: interrupted; the same command can be run again")
    except (GridbillError, OSError) as error:
        print(f"gridbill: {_printable(_explain(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, BadInput) else 1)


def _dispatch(arguments: list[str]) -> None:
    modules = {name: module for group in COMMANDS.values() for name, (module, _) in group.items()}
    if not arguments or arguments[0] in ("--help", "-h", "help"):
        print(_help())
    elif arguments[0] == "--version":
        from importlib.metadata import version

        print(version("gridbill"))
    elif arguments[0] in modules:
        from gridbill.cli.parsing import invoke

        invoke(importlib.import_module(f"gridbill.cli.{modules[arguments[0]]}").app, arguments)
    else:
        nearest = difflib.get_close_matches(arguments[0], modules, n=1)
        hint = f"did you mean {nearest[0]}?" if nearest else "see gridbill --help"
        raise BadInput(f"there is no command {arguments[0]!r}; {hint}")


def _help() -> str:
    lines = ["Usage: gridbill COMMAND [OPTIONS]", "", "Event-sourced electricity billing."]
    for title, group in COMMANDS.items():
        lines += ["", f"{title}:", *(f"  {name:<14}{summary}" for name, (_, summary) in group.items())]
    lines += ["", "The store is the folder in GRIDBILL_DATA (./gridbill-data), or the cluster at GRIDBILL_NATS_URL."]
    return "\n".join([*lines, "Each command has its own --help."])


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _printable(text: str) -> str:
    return "".join(mark if mark.isprintable() or mark == "\n" else "?" for mark in text)
