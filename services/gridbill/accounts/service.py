"""The accounts service, and the questions that it answers."""

import msgspec

from gridbill.accounts.core import AccountsCore
from gridbill.runtime.core import Core
from gridbill.runtime.partitions import PartitionedService
from gridbill_contracts.accounts import Account


class AccountsService(PartitionedService):
    """Reads the facts."""

    name = "accounts"
    core = AccountsCore

    def look_up(self, core: Core, question: str, about: bytes) -> object:
        """Answer about accounts, meters and books."""
        assert isinstance(core, AccountsCore)
        match question:
            case "account":
                return [account] if (account := core.account(msgspec.json.decode(about, type=str))) else []
            case "holders":
                numbers = dict.fromkeys(core.holders.scan(msgspec.json.decode(about, type=list[str])))
                return [account for number in numbers if isinstance(account := core.account(number), Account)]
            case "numbers":
                after, limit = msgspec.json.decode(about, type=tuple[str, int])
                return core.files.keys(after=after, limit=limit)
            case "count":
                return core.files.count()
            case "shelf":
                return core.shelf.books
        return super().look_up(core, question, about)
