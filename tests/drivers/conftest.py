import asyncio
import contextlib

import pytest

from tests.drivers.peers import virtually
from tests.drivers.rig import Rig


@pytest.fixture
def on_bench(tmp_path):
    """Runs a scenario on an open bench, and leaves no task behind."""

    def run(template, *faults, canisters_open=True, **options):
        def decorate(scenario):
            async def main():
                rig = Rig(tmp_path, template, *faults, **options)
                if canisters_open:
                    rig.simulated.open_canisters()
                before = asyncio.all_tasks()
                with contextlib.closing(rig.simulated):
                    async with rig.open() as bench:
                        await scenario(rig, bench)
                await asyncio.sleep(1)
                assert asyncio.all_tasks() <= before

            virtually(main())

        return decorate

    return run
