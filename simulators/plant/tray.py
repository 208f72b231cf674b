"""What the analyst has loaded, and what has become of it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ...model.samples import Sample, Type
from ...model.signals import Floats
from ..chemistry.contents import Contents
from ..faults import AT_LOADING, Fault


@dataclass(eq=False)
class Vial:
    """A vial, or one planned draw from a canister."""

    sample: Sample
    missing: bool = False
    leaks: bool = False
    taken: bool = False
    left: float = 1.0  # the share of its purgeable load that is still in it
    shut: bool = True  # a canister's valve


@dataclass(eq=False)
class Injection:
    """One aliquot on its way to the detectors."""

    vial: Vial
    amounts: Floats  # of each species, as a concentration in the matrix's nominal volume
    faults: frozenset[str] = field(default_factory=frozenset)


class Tray:
    def __init__(self, faults: Sequence[Fault], on_take: Callable[[Injection], None]) -> None:
        self.vials: list[Vial] = []
        self.consumed: list[str] = []
        self.announced: tuple[str, Type] | None = None  # what the next draw from a canister is called
        self._faults = faults
        self._on_take = on_take
        self._injections: Counter[Type] = Counter()
        self._loaded = False

    def load(self, samples: Sequence[Sample], new_tray: bool) -> None:
        """An entry that has not changed is the same vial, used or not."""
        before = [] if new_tray else list(self.vials)
        positions = {sample.position for sample in samples}
        vials = []
        for sample in samples:
            if sample.position is not None:
                vial = next((vial for vial in before if vial.sample == sample), None)
                before = [each for each in before if each is not vial]
                vials.append(vial or Vial(sample))
        self.vials = vials + [vial for vial in before if vial.sample.position not in positions]
        if not self._loaded:
            self._spoil_positions()
        self._loaded = True

    def at(self, position: int | None) -> list[Vial]:
        return [vial for vial in self.vials if vial.sample.position == position]

    def take(self, vial: Vial, contents: Contents) -> Injection:
        """Begin an injection from this vial, and let the faults that waited for it strike."""
        sample = vial.sample
        self._injections.update(sample.types)
        struck = frozenset(
            fault.kind
            for fault in self._faults
            if fault.type in sample.types and fault.number == self._injections[fault.type]
        )
        if "hot-sample" in struck:
            contents.make_hot(sample)
        amounts = contents.amounts(sample, struck) * (not vial.missing)
        self.spend(vial)
        injection = Injection(vial, amounts, struck)
        self._on_take(injection)
        return injection

    def spend(self, vial: Vial) -> None:
        vial.taken = True
        if vial.sample.type is Type.SAMPLE and not vial.missing:
            self.consumed.append(vial.sample.name)

    def _spoil_positions(self) -> None:
        for fault in self._faults:
            if fault.kind in AT_LOADING:
                of_type = [vial for vial in self.vials if fault.type in vial.sample.types]
                for spoilt in of_type[fault.number - 1 : fault.number]:
                    for vial in self.at(spoilt.sample.position):
                        vial.missing |= fault.kind == "missing-vial"
                        vial.leaks |= fault.kind == "leak"
