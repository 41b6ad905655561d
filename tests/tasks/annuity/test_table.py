"""A basis that has a table in the run file is in every table of bases."""

from typing import get_args

from seriatim.engine.bases.basis import Basis
from seriatim.engine.bases.table import ANNUITY_POLICIES
from seriatim.files.run_files.annuities import BasesRunFile
from seriatim.tasks.annuity.table import bases_of

TABLES = {
    name: kind()
    for name, field in BasesRunFile.model_fields.items()
    for kind in get_args(field.annotation)
    if isinstance(kind, type) and issubclass(kind, Basis)
}


def test_each_basis_has_its_policy_under_the_name_of_its_table():
    assert {name: table.policy for name, table in TABLES.items()} == {
        policy.name: policy for policy in ANNUITY_POLICIES
    }


def test_each_basis_has_tasks_for_its_own_settings():
    bases = bases_of(BasesRunFile.model_construct(**TABLES))
    assert [(name, type(tasks.basis)) for name, tasks in bases.items()] == [
        (name, type(table)) for name, table in TABLES.items()
    ]


def test_a_policy_names_only_keys_and_bases_that_exist():
    for table in TABLES.values():
        assert set(table.policy.own_model_keys) <= set(type(table).model_fields)
        assert TABLES[table.policy.starts_from].policy.files_reserve
