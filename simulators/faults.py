"""Faults, written KIND@TYPE:N: one strikes at the Nth injection of that type."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..methods.schema import Method
from ..model.errors import InputError
from ..model.samples import Sample, Type
from ..model.settings import nearest
from .links import LinkFault

AT_LOADING = ("missing-vial", "leak")
ON_A_LINK: tuple[LinkFault, ...] = ("link-drop", "late-reply", "garbled-reply")
_OF_THE_MS = ("bad-tune", "missing-file", "extra-file", "late-file", "truncated-file")
_OF_A_COMMERCIAL_SAMPLER = ("stray-start", "no-start")
_IN_THE_VIAL = ("dirty-blank", "low-spike", "low-surrogate", "hot-sample")
_LASTING = ("drift", "flame-out", "gc-not-ready", "stuck-valve", "heater-fault", "slow-cool")
KINDS = (*_IN_THE_VIAL, *AT_LOADING, *_LASTING, *ON_A_LINK, "crash", *_OF_THE_MS, *_OF_A_COMMERCIAL_SAMPLER)

_UNSPIKED = frozenset({Type.SAMPLE, Type.DUP, Type.LMB, Type.IBLK, Type.SBLK})
_FROM_THE_FIELD = frozenset({Type.SAMPLE, Type.DUP, Type.MS, Type.MSD})


@dataclass(frozen=True)
class Fault:
    kind: str
    type: Type
    number: int  # counted from 1

    def __str__(self) -> str:
        return f"{self.kind}@{self.type}:{self.number}"


def parse_fault(text: str) -> Fault:
    parts = re.fullmatch(r"([^@]+)@([^:]+):([0-9]{1,6})", text.strip())
    if parts is None:
        raise InputError(f"fault {text!r}: write KIND@TYPE:N, for example drift@SAMPLE:3")
    kind, type_name, number = parts[1].lower(), parts[2].upper(), int(parts[3])
    if kind not in KINDS:
        raise InputError(f"fault {text!r}: unknown kind; {nearest(kind, KINDS)}")
    if type_name not in Type.__members__:
        raise InputError(f"fault {text!r}: unknown injection type; {nearest(type_name, Type.__members__)}")
    if number < 1:
        raise InputError(f"fault {text!r}: injections are counted from 1")
    return Fault(kind, Type[type_name], number)


def check_faults(faults: Sequence[Fault], method: Method, vials: Sequence[Sample], commercial: bool) -> None:
    """Refuse a fault that could never strike, so that a quiet night is not mistaken for a survived one."""
    causes = {fault: _why_not(fault, method, vials, commercial) for fault in faults}
    if problems := [f"fault {fault}: {cause}" for fault, cause in causes.items() if cause]:
        raise InputError(*problems)


def _why_not(fault: Fault, method: Method, vials: Sequence[Sample], commercial: bool) -> str:
    roles = {compound.role for compound in method.compounds.values()}
    on_tray = sum(fault.type in vial.types for vial in vials)
    if fault.kind in _OF_THE_MS and "ms" not in method.detectors:
        return f"{method.name} uses no mass spectrometer"
    if fault.kind in _OF_A_COMMERCIAL_SAMPLER and not commercial:
        return "only a commercial sampler sends its own start"
    if fault.kind == "low-surrogate" and not roles & {"surrogate", "internal"}:
        return f"{method.name} has no surrogate or internal standard"
    if fault.kind == "low-spike" and fault.type in _UNSPIKED:
        return f"a {fault.type} is not spiked"
    if fault.kind == "hot-sample" and fault.type not in _FROM_THE_FIELD:
        return f"a {fault.type} is not a field sample"
    if on_tray < (fault.number if fault.kind in AT_LOADING else 1):
        return f"the tray holds {on_tray or 'no'} {fault.type}"
    return ""
