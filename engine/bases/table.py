"""The policy of every basis by its name, for code that has only the name, as in stored results."""

from .ag43.policy import AG43
from .c3p2.policy import C3P2
from .life2007.policy import LIFE
from .lr027_draft.policy import LR027_DRAFT
from .policy import Policy
from .vm21.policy import VM21

ANNUITY_POLICIES = (AG43, C3P2, LR027_DRAFT, VM21)
POLICIES: dict[str, Policy] = {policy.name: policy for policy in (*ANNUITY_POLICIES, LIFE)}
