from ..liabilities import Liabilities, youngest_ages

__all__ = ["Liabilities", "youngest_ages"]
