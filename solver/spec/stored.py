"""A spec as runs, jobs and bundles hold it. `archive.base.stored` says when to add an upgrade."""

from archive.base.stored import StoredForm
from solver.spec.definition import Spec

STORED_SPEC = StoredForm(Spec, upgrades=())
