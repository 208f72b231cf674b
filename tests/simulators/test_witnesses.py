"""Drivers that other people wrote, against the simulators. Install them with the `witnesses` extra."""

import asyncio
import os
import time

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no ptys")


def witness(module, note=""):
    return pytest.importorskip(module, reason=f"needs {module}, from the witnesses extra{note}")


def test_alicat(served):
    alicat = witness("alicat")

    async def talk(port):
        async with alicat.FlowController(f"127.0.0.1:{port}") as controller:
            await controller.set_flow_rate(40.5)
            await controller.lock()
            return await controller.get(), await controller.get_firmware(), await controller.is_locked()

    frame, firmware, locked = asyncio.run(talk(served()["flow"]))
    assert (frame["mass_flow"], frame["setpoint"], frame["gas"]) == (40.5, 40.5, "N2")
    assert frame["control_point"] == "mass flow"
    assert "10v20" in firmware
    assert locked


def test_alicatlib(served):
    alicatlib = witness("alicatlib", ", and Python 3.13")

    async def talk(flow_path, gauge_path):
        async with await alicatlib.open_device(flow_path) as controller:
            await controller.setpoint(40.5)
            flow = controller.info.model, (await controller.poll()).values["Mass_Flow"]
        async with await alicatlib.open_device(gauge_path) as gauge:
            return flow, (await gauge.poll()).values["Abs_Press"]

    paths = served(on_pty=["flow"])["flow"], served("canister", on_pty=["pressure"])["pressure"]
    assert asyncio.run(talk(*paths)) == (("MC-500SCCM-D", 40.5), 14.7)


def test_vicivalve(served):
    vicivalve = witness("vicivalve")
    import serial

    paths = served(on_pty=["trap-valve", "selector-1"])
    for name, positions, target in (("trap-valve", 2, "B"), ("selector-1", 34, 7)):
        with serial.Serial(paths[name]) as port:
            port.write(b"LG0\r")  # it knows only the short replies
            valve = vicivalve.VICI(port, positions)
            assert valve.switch_valve(target)
            deadline = time.monotonic() + 5
            while valve.current_position() != target and time.monotonic() < deadline:
                time.sleep(0.05)
            assert valve.current_position() == target
            if positions == 2:
                assert valve.toggle() == "A"
                assert valve.learn()


def test_watlowlib(served):
    watlowlib = witness("watlowlib", ", and Python 3.13")
    import serial

    from sparge.simulators.devices.modbus import crc

    path = served(on_pty=["trap-heater"])["trap-heater"]
    with serial.Serial(path, timeout=5) as port:  # it assumes the high word first, unlike the factory
        frame = bytes.fromhex("01 06 09B8 0532")
        port.write(frame + crc(frame))
        assert port.read(8)[:6] == frame

    async def talk():
        async with await watlowlib.open_device(
            path, protocol=watlowlib.ProtocolKind.MODBUS_RTU
        ) as controller:
            await controller.set_setpoint(212.0, confirm=True)
            return (await controller.read_pv()).value, (await controller.read_setpoint()).value

    assert asyncio.run(talk()) == pytest.approx((71.6, 212.0))


def test_qcodes(served):
    keysight = witness("qcodes.instrument_drivers.Keysight")
    address = f"TCPIP0::127.0.0.1::{served()['fid-meter']}::SOCKET"
    meter = keysight.Keysight34465A("fid", address, visalib="@py", device_clear=False, silent=True)
    try:
        assert meter.IDN()["model"] == "34465A"
        meter.reset()
        meter.range(10)
        meter.NPLC(0.2)
        meter.autozero("OFF")
        meter.trigger.source("BUS")
        meter.sample.source("TIM")
        meter.sample.timer(0.01)
        meter.sample.count(20)
        assert meter.sample.timer_minimum() < meter.sample.timer() == 0.01
        meter.init_measurement()
        meter.trigger.force()
        assert meter.fetch().tolist() == pytest.approx([12 / 20000] * 20, rel=0.05)
        assert meter.error() == (0, "No error")
    finally:
        meter.close()


def test_pymodbus_with_the_t7(served):
    modbus = witness("pymodbus.client")
    with modbus.ModbusTcpClient("127.0.0.1", port=served()["io"]) as t7:
        product = t7.read_holding_registers(60000, count=2).registers
        assert t7.convert_from_registers(product, t7.DATATYPE.FLOAT32) == 7
        t7.write_registers(2005, [0])
        assert t7.read_holding_registers(2850, count=2).registers == [0, 1 << 5]
        t7.read_holding_registers(2005)
        assert t7.read_holding_registers(2850, count=2).registers == [0, 0]
        assert t7.read_holding_registers(9).exception_code == 2


def test_pymodbus_with_the_moxa(served):
    modbus = witness("pymodbus.client")
    with modbus.ModbusTcpClient("127.0.0.1", port=served("contact-closure")["io"]) as moxa:
        name = moxa.read_input_registers(5000, count=10).registers
        assert moxa.convert_from_registers(name, moxa.DATATYPE.STRING) == "E1214"
        moxa.write_coils(2, [True, False, True])
        assert moxa.read_holding_registers(32).registers == [0b10100]
        assert moxa.read_discrete_inputs(0, count=6).bits[:2] == [True, False]
        assert moxa.write_coil(272, False).exception_code == 3


def test_pymodbus_with_the_watlow_in_rtu(served):
    modbus = witness("pymodbus.client")
    with modbus.ModbusSerialClient(served(on_pty=["trap-heater"])["trap-heater"], baudrate=9600) as watlow:
        words = watlow.read_holding_registers(2160, count=2).registers
        assert watlow.convert_from_registers(words, watlow.DATATYPE.FLOAT32, word_order="little") == 75
