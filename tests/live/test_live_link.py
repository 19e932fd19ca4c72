"""The tag file, and the link against a server in this process."""

import asyncio
import logging
import socket
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("asyncua")
from asyncua import ua
from asyncua.common.callback import CallbackType
from asyncua.crypto.cert_gen import generate_self_signed_app_certificate
from cryptography.hazmat.primitives.serialization import Encoding, load_pem_private_key
from cryptography.x509 import DNSName

from troughctl import Controller, Plant
from troughctl.live import memory, process
from troughctl.live.config import load_config
from troughctl.live.field_nodes import FieldNodes
from troughctl.live.link import LinkError, connect
from troughctl.live.rehearsal import write_certificates
from troughctl.live.security import silence_asyncua
from troughctl.simulation import Scenario

SAMPLE = (Path(__file__).parents[2] / "examples" / "tags.toml").read_text()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    write_certificates(folder, "127.0.0.1")
    return folder


def load(folder, *changes, write=False):
    text = SAMPLE
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "tags.toml").write_text(text, encoding="utf-8")
    return load_config(folder / "tags.toml", write=write)


@pytest.mark.parametrize(
    ("name", "old", "unit", "theirs", "ours"),
    [
        ("t_in", "degC", "°F", 212, 100),
        ("t_in", "degC", "K", 373.15, 100),
        ("flow", "m3/h", "m³/h", 3.6, 1e-3),
        ("flow", "m3/h", "L/min", 60, 1e-3),
        ("flow", "m3/h", "l/s", 1, 1e-3),
        ("dni", "W/m2", "kW/m²", 0.9, 900),
        ("defocus", "%", "%", 25, 0.25),
    ],
)
def test_units(folder, name, old, unit, theirs, ours):
    tag = load(folder, (f'"{old}"', f'"{unit}"')).reads[name]
    assert tag.to_ours(theirs) == pytest.approx(ours)
    assert tag.to_theirs(ours) == pytest.approx(theirs)


def test_loop_numbers_may_be_padded(folder):
    nodes = load(folder, ("{loop}", "{loop:03}")).reads["t_out"].nodes
    assert [nodes[0].Identifier, nodes[9].Identifier] == ["Loop001.Outlet", "Loop010.Outlet"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "reads version 1"),
        ('"W/m2"', '"lux"', r"line \d+: dni needs a unit"),
        ("Loop{loop}.Outlet", "Outlet", "t_out has 1 nodes, and needs 10"),
        ("ns=2;s=Field.Inlet", "Inlet", "not a node"),
        ("Field.Inlet", "Field.Ambient", "a second time"),
        ("FlowSetpoint", "Outlet", "would write over"),
        ('flow = { node = "ns=2;s=Loop{loop}.Flow"', "#", "needs flow while advising"),
        ("t_in =", "t_inn =", "did you mean 't_in'"),
        ("max_age = 900", "max_age = nan", "above 0"),
        ("write = false", "speed = 0", "speed"),
        ("server_certificate", "#", "needs server_certificate"),
        ("field.der", "field-key.pem", "not a certificate"),
        ("service-key.pem", "field-key.pem", "does not belong"),
        ('"encrypt"', '"none"', "no effect"),
        ("tcp://", "tcp://me:hunter2@", "environment"),
        ('security = "encrypt"', 'password = "hunter2"', "environment"),
        ('security = "encrypt"', "password = hunter2", "not valid TOML"),
        ('"opc.tcp://127.0.0.1:4840"', "opc.tcp://me:hunter2@127.0.0.1", "not valid TOML"),
        ('"opc.tcp://127.0.0.1:4840"', f"opc.tcp://me:hunter2{'x' * 90}@a", "not valid TOML"),
    ],
)
def test_a_bad_tag_file_is_explained_without_its_secrets(folder, old, new, message):
    with pytest.raises(ValueError, match=message) as caught:
        load(folder, (old, new))
    assert "tags.toml" in str(caught.value)
    assert "hunter2" not in str(caught.value)


def test_a_password_needs_encryption(folder, monkeypatch):
    monkeypatch.setenv("TROUGHCTL_USERNAME", "me")
    monkeypatch.setenv("TROUGHCTL_PASSWORD", "hunter2")
    with pytest.raises(ValueError, match="sent only with"):
        load(folder, ('"encrypt"', '"sign"'))


def test_asyncua_logs_nothing(caplog, capsys):
    silence_asyncua()
    with caplog.at_level(logging.DEBUG):
        logging.getLogger("asyncua.client.ua_client").error("hunter2")
    assert not caplog.records
    assert not capsys.readouterr().err


def test_the_clock_spans_a_reboot_and_ignores_a_change_of_date(monkeypatch):
    def set_clocks(calendar, monotonic):
        monkeypatch.setattr(process.time, "time", lambda: calendar)
        monkeypatch.setattr(process.time, "monotonic", lambda: monotonic)

    set_clocks(1e9, 5000.0)
    clock = process.Clock(2.0)
    first = clock.now()
    set_clocks(1e9 - 3600, 5030.0)
    assert clock.now() - first == 60
    set_clocks(1e9 + 100, 7.0)
    assert process.Clock(2.0).now() - first == 200


def test_a_state_that_cannot_be_saved_is_reported(tmp_path):
    (tmp_path / "file").touch()
    assert "folder" in memory.remember(Controller(Plant.acurex()), tmp_path / "file" / "state")


def with_server(folder, loops, work):
    async def main():
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        nodes = FieldNodes(Scenario.cloudy_day(Plant.acurex(loops)), folder)
        await nodes.build(f"opc.tcp://127.0.0.1:{port}", 1.0)
        async with nodes.server:
            await work(nodes, [(":4840", f":{port}"), ("loops = 10", f"loops = {loops}")])

    asyncio.run(main())


def test_800_loops_keep_the_servers_operation_limits(folder):
    async def work(nodes, changes):
        reads, writes, server = [], [], nodes.server
        for name, limit in (("Read", 300), ("Write", 70)):
            node = getattr(
                ua.ObjectIds, f"Server_ServerCapabilities_OperationLimits_MaxNodesPer{name}"
            )
            await server.get_node(node).write_value(limit, ua.VariantType.UInt32)
        server.subscribe_server_callback(
            CallbackType.PreRead, lambda e, _: reads.append(len(e.request_params.NodesToRead))
        )
        server.subscribe_server_callback(
            CallbackType.PreWrite, lambda e, _: writes.append(len(e.request_params.NodesToWrite))
        )
        ramp = np.linspace(0, 1, 800)
        each = dict.fromkeys(("t_out", "dni", "flow", "defocus", "in_service"), ramp)
        single = dict.fromkeys(("t_in", "t_ambient", "t_ref", "optics", "flow_limit"), 1.0)
        await nodes.publish(each | single)
        async with connect(load(folder, *changes, write=True)) as link:
            readings, problems = await link.read()
            assert not problems
            for name in ("t_out", "dni", "flow", "defocus"):
                assert readings[name] == pytest.approx(ramp)
            assert not await link.write("flow", ramp.tolist())
        assert nodes.command("flow") == pytest.approx(ramp / 3600)
        assert (max(reads), max(writes)) == (300, 70)

    with_server(folder, 800, work)


def test_each_policy_connects_and_a_file_that_does_not_fit_the_server_does_not(folder):
    async def work(_, changes):
        for mode in ("sign", "encrypt"):
            for policy in ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"):
                change = ('"encrypt"', f'"{mode}"\npolicy = "{policy}"')
                async with connect(load(folder, *changes, change)) as link:
                    assert len((await link.read())[0]["t_out"]) == 2
        for old, new, message in (
            ("Field.Inlet", "Field.Inlte", "lacks 1 nodes: ns=2;s=Field.Inlte"),
            ('"service', '"other/service', "BadUserAccessDenied"),
            ("field.der", "twin.der", "not the pinned one"),
            ("write = false", "speed = 60", "runs at 1"),
            ("Controller.Heartbeat", "Simulation.Bad", "must be Float or"),
        ):
            with pytest.raises(LinkError, match=message):
                async with connect(load(folder, *changes, (old, new), write=True)):
                    pass

    write_certificates(folder / "other", "127.0.0.1")
    # Another certificate of the server's own key, so that the handshake alone would pass.
    key = load_pem_private_key((folder / "field-key.pem").read_bytes(), None)
    twin = generate_self_signed_app_certificate(key, "twin", {}, [DNSName("twin")], [])
    (folder / "twin.der").write_bytes(twin.public_bytes(Encoding.DER))
    with_server(folder, 2, work)
