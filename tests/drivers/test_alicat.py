import pytest

from sparge.model.errors import BenchError, LinkError
from tests.drivers.peers import ALICAT_HELLO, ALICAT_IDENTITY, ALICAT_LAYOUT, Late, Script, play, vici

AGAIN = ALICAT_HELLO[0]


def frame(flow="+000.00", setpoint="+000.00", status=""):
    return f"A +014.62 +021.89 +000.00 {flow} {setpoint}     N2{status}"


def controller(steps, use, **settings):
    return play("alicat-controller", Script(*ALICAT_HELLO, *steps), use, **settings)


@pytest.mark.parametrize("bytewise", [False, True])
def test_reads_the_captured_identity_and_frame(bytewise):
    async def use(flow):
        await flow.set_flow(78.95)
        return flow.identity, flow.full_scale_ml_min

    steps = vici(("AS78.950", "A +014.62 +021.89 +000.00 +000.00 +078.95     N2"))
    found = play("alicat-controller", Script(*ALICAT_HELLO, *steps, bytewise=bytewise), use)
    assert found == ("Alicat MC-500SCCM-D, serial 521641, firmware 10v20.0-R24", 500)


def test_columns_and_units_come_from_the_unit_itself():
    total = "A D07 009 Total Mass                 s decimal     7/2 003 02 SL\rA D07 703"
    layout = ALICAT_LAYOUT.replace("SCCM", "SLPM").replace("A D07 703", total)
    reply = "A +014.62 +021.89 +00.041 +00.039 +00.040 +001.00     He LCK"
    steps = vici(("A??D*", layout), ("AFPF 5", "A +01.000 7 SLPM"), ("AS0.040", reply), ("A", reply))

    async def use(flow):
        await flow.set_flow(40)
        return await flow.flow_ml_min()

    assert play("alicat-controller", Script(AGAIN, *steps), use) == pytest.approx(39)


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        (ALICAT_LAYOUT.replace("SCCM", "SCFH"), "is in SCFH; set it to SCCM or SLPM"),
        (ALICAT_LAYOUT.replace("037 Mass Flow", "034 Abs Press"), "no mass flow setpoint"),
    ],
)
def test_a_unit_set_up_for_something_else_is_refused(layout, cause):
    with pytest.raises(BenchError, match=cause):
        play("alicat-controller", Script(AGAIN, *vici(("A??D*", layout))), None)


def test_a_gauge_gives_its_pressure():
    layout = "\r".join([*ALICAT_LAYOUT.split("\r")[:3], ""])
    script = Script(AGAIN, *vici(("A??D*", layout), ("A", "A +014.62")))
    assert play("alicat-gauge", script, lambda gauge: gauge.pressure_psia()) == 14.62


def test_a_setpoint_that_is_silently_ignored_is_an_error():
    steps = vici(("AS40.000", frame()), *[("A", frame())] * 15)
    with pytest.raises(BenchError, match="setpoint source"):
        controller(steps, lambda flow: flow.set_flow(40))


@pytest.mark.parametrize("flow_ml_min", [-1, 500.1, float("nan")])
def test_a_flow_beyond_full_scale_is_never_sent(flow_ml_min):
    with pytest.raises(BenchError, match="only 0 to 500"):
        controller([], lambda flow: flow.set_flow(flow_ml_min))


@pytest.mark.parametrize("word", ["HLD", "MOV", "ADC", "OPL"])
def test_check_reports_status_words(word):
    with pytest.raises(BenchError, match=word):
        controller(vici(("A", frame(status=f" {word}"))), lambda flow: flow.check())


def test_stopping_releases_a_held_valve_and_sees_the_flow_end():
    held = frame("+040.00", status=" HLD")
    steps = vici(
        ("AS0.000", held), ("A", held), ("AC", frame("+040.00")), ("A", frame("+012.00")), ("A", frame())
    )
    controller(steps, lambda flow: flow.stop())


@pytest.mark.parametrize(
    "bad",
    ["?", frame()[:20], frame("+0#0.00"), frame("nan"), "B" + frame()[1:], Late(3, frame().encode() + b"\r")],
)
def test_a_bad_reply_is_ridden_out(bad):
    steps = [*vici(("A", bad)), AGAIN, *vici(("A", frame("+039.90")))]
    assert controller(steps, lambda flow: flow.flow_ml_min()) == 39.9


def test_another_unit_on_the_link_is_sent_nothing():
    other = ALICAT_IDENTITY.replace("521641", "999999")
    with pytest.raises(LinkError, match=r"serial 999999.* answers in place of .*521641"):
        controller(vici(("A", "?"), ("A??M*", other)), lambda flow: flow.flow_ml_min(), patience_s=0)
