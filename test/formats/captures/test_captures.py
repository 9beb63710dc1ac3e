"""Captures that the tests encode themselves, one value at a time, from each format's description."""

import base64
import gzip
import struct
import tracemalloc

import numpy as np
import pytest

from csiloc_ros.errors import CsilocError, FileError, InputWarning
from csiloc_ros.formats.captures import CaptureDecoder, read_capture
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.surveys import read_survey

SENDER, SENDER_ID = bytes.fromhex("02a1b2c3d4e5"), "02:a1:b2:c3:d4:e5"
LEGACY = np.r_[-26:0, 1:27]
UNIX = 1_700_000_000


def channel(seed, *shape, largest=100):
    """No part is near zero, so no tone looks empty."""
    rng = np.random.default_rng(seed)
    real, imaginary = rng.integers(largest // 2, largest, (2, *shape)) * rng.choice([-1, 1], (2, *shape))
    return real + 1j * imaginary


def pack_bits(fields, size):
    number = position = 0
    for value, width in fields:
        number |= (int(value) % 2**width) << position
        position += width
    return number.to_bytes(size, "little")


def intel(csi, clock=0, antennas=(0, 1, 2), rate=0x101, extension=b""):
    """`csi` is (tx, chain, tone), and each chain is that entry of `antennas`."""
    tx, rx, _ = csi.shape
    fields = []
    for tone in csi.T:
        fields += [(0, 3), *((part, 8) for value in tone.ravel() for part in (value.real, value.imag))]
    body, selection = pack_bits(fields, 60 * tx * rx + 12), sum(a << 2 * i for i, a in enumerate(antennas))
    header = struct.pack("<IHH5BbBBHH", clock, 0, 0, rx, tx, 30, 30, 0, -127, 20, selection, len(body), rate)
    return struct.pack(">HB", 21 + len(extension) + len(body), 0xBB) + header + extension + body


def atheros(csi, clock=0, order="<", error=0):
    tx, rx, tones = csi.shape
    body = pack_bits([(part, 10) for value in csi.T.ravel() for part in (value.imag, value.real)], csi.size * 5 // 2)
    frame = b"\x88\x01" + b"\xee" * 8 + SENDER + b"\xee" * 20
    status = (clock, len(body), 2437, error, 0, 0x8F, tones > 56, tones, rx, tx, 40, 38, 38, 128, len(frame))
    return struct.pack(f"{order}HQHH11BH", 25 + len(body) + len(frame), *status) + body + frame


def feitcsi(csi, clock=0, modulation=2, unix=0):
    tx, rx, tones = csi.shape
    header = bytearray(272)
    struct.pack_into("<I8xQ", header, 0, 4 * csi.size, unix)
    struct.pack_into("<BB4xI4xII6s", header, 46, rx, tx, tones, 50, 50, SENDER)
    struct.pack_into("<II", header, 88, clock, modulation << 8)
    return bytes(header) + np.stack([csi.real, csi.imag], -1).swapaxes(0, 1).astype("<i2").tobytes()


def nexmon(bins, chip="43455c0", sequence=0, core=0, stream=0, rssi=None, code=None, exponent=0):
    """The datagram for values in FFT order."""
    if chip in ("4358", "4366c0"):
        bits, exponent_bits = (9, 5) if chip == "4358" else (12, 6)
        parts = [[(abs(part), bits - 1), (part < 0, 1)] for value in bins for part in (value.imag, value.real)]
        pairs = zip(parts[::2], parts[1::2], strict=True)
        body = b"".join(pack_bits([(exponent, exponent_bits), *imag, *real], 4) for imag, real in pairs)
    else:
        body = np.stack([bins.real, bins.imag], -1).astype("<i2").tobytes()
    code = {"4339": 1, "43455c0": 101, "4358": 3, "4366c0": 106}[chip] if code is None else code
    start = b"\x11" * 4 if rssi is None else struct.pack("<HbB", 0x1111, rssi, 0x88)
    return start + SENDER + struct.pack("<4H", sequence, core | stream << 3, 0x1006, code) + body


def ethernet(payload):
    ip = struct.pack(">BxH5xB10x", 0x45, 28 + len(payload), 17)
    return b"\xff" * 6 + b"NEXMON\x08\x00" + ip + struct.pack(">4H", 5500, 5500, 8 + len(payload), 0) + payload


def pcap_record(frame, microseconds=0):
    return struct.pack("<4I", UNIX, microseconds, len(frame), len(frame)) + frame


PCAP = struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 65535, 1)


def esp32(bins, clock=0, tool=True, secondary=0, ht=0, first_word=1, length=None):
    parts = [str(int(part)) for value in bins for part in (value.imag, value.real)]
    radio = f"{SENDER_ID.upper()},-60,11,{ht},0,0,0,0,0,0,0,0,-93,0,6,{secondary},{clock},0,67,0"
    if tool:
        return f"CSI_DATA,STA,{radio},0,1.5,{length or len(parts)},[{' '.join(parts)} ]\n".encode()
    return f'CSI_DATA,7,{radio},{len(parts)},{first_word},"[{",".join(parts)}]"\r\n'.encode()


# The preamble, and the i-th record.
STREAMS = {
    "intel": (b"", lambda i: intel(channel(i, 1 + i % 2, 3, 30), 1000 * i)),
    "atheros": (b"\xff", lambda i: atheros(channel(i, 1, 1 + i % 3, 56, largest=500), 1000 * i, ">")),
    "feitcsi": (b"", lambda i: feitcsi(channel(i, 1, 2, 56), 1000 * i)),
    "nexmon": (PCAP, lambda i: pcap_record(ethernet(nexmon(channel(i, 64 << i % 3 // 2), sequence=i)), 1000 * i)),
    "esp32": (b"I (31) boot: ESP-IDF\n", lambda i: esp32(channel(i, 64), 1000 * i, tool=i % 2)),
}


def stream(name, count=12):
    preamble, record = STREAMS[name]
    return preamble, [record(i) for i in range(count)]


def decode(data, size=None, **options):
    decoder, size = CaptureDecoder(**options), size or len(data) or 1
    packets = [packet for start in range(0, len(data), size) for packet in decoder.feed(data[start : start + size])]
    return packets + decoder.finish(), decoder


def contents(packets):
    return [(packet.id, packet.csi.shape, packet.csi.tobytes()) for packet in packets]


def test_intel_chains_return_to_their_antennas():
    three, two = channel(0, 2, 3, 30), channel(1, 1, 2, 30)
    (first, second), _ = decode(intel(three, antennas=(2, 0, 1)) + intel(two, antennas=(2, 0), rate=0x901))
    np.testing.assert_array_equal(first.csi[:, [2, 0, 1]], three)
    np.testing.assert_array_equal(second.csi[:, [2, 0]], two)
    assert np.isnan(second.csi[:, 1]).all()
    assert first.rssi == pytest.approx(33.01 - 44 - 20, abs=0.01)
    assert (first.subcarriers[-1], second.subcarriers[-1]) == (28, 58)


def test_intel_extended_header_gives_time_and_address():
    csi = channel(0, 1, 3, 30)
    [packet], _ = decode(intel(csi, extension=struct.pack("<II6sI", UNIX, 250_000, SENDER, 1)))
    assert (packet.t, packet.id) == (UNIX + 0.25, SENDER_ID)
    np.testing.assert_array_equal(packet.csi, csi)


def test_intel_frames_between_records_are_no_damage():
    frame = struct.pack(">HB", 41, 0xC1) + b"\x08" + b"\x01" * 39
    packets, decoder = decode(frame + frame.join(stream("intel")[1]) + frame + frame, 50)
    assert (len(packets), decoder.skipped) == (12, {})


@pytest.mark.parametrize(
    ("clocks", "elapsed"),
    [
        ([2**32 - 1000, 2**32 - 1, 1000], [0, 0.000999, 0.002]),  # wraps
        ([90_000_000, 90_001_000, 500, 1500], [0, 0.001, 1.001, 1.002]),  # restarts
        ([90_000_000, 900_000_000, 90_002_000], [0, 810, 0.002]),  # one stray stamp
        ([0, 5_000_000, 10_000_000], [0, 5, 10]),
    ],
)
@pytest.mark.parametrize("size", [None, 95])
def test_the_microsecond_clock_runs_on(clocks, elapsed, size):
    packets, _ = decode(b"".join(intel(channel(0, 1, 1, 30), clock) for clock in clocks), size)
    assert [packet.t - packets[0].t for packet in packets] == pytest.approx(elapsed)


@pytest.mark.parametrize(("order", "marker"), [("<", b""), ("<", b"\0"), (">", b""), (">", b"\xff")])
def test_atheros_in_either_byte_order(order, marker):
    narrow, wide = channel(0, 2, 3, 56, largest=512), channel(1, 1, 1, 114, largest=512)
    records = [(narrow, 0), (np.empty((0, 0, 56)), 0), (narrow, 1), (wide, 0)]
    packets, decoder = decode(marker + b"".join(atheros(csi, 7, order, error) for csi, error in records))
    assert decoder.skipped == {"without CSI": 1, "received with an error": 1}
    for packet, csi in zip(packets, (narrow, wide), strict=True):
        np.testing.assert_array_equal(packet.csi, csi)
        assert (packet.id, packet.rssi) == (SENDER_ID, -55)


@pytest.mark.parametrize(
    ("modulation", "stored", "measured", "edge"),
    [
        (1, 52, 48, 26),
        (2, 114, 108, 58),
        (3, 242, 234, 122),
        (3, 498, 468, 250),
        (4, 484, 468, 244),
        (4, 1992, 1960, 1012),
    ],
)
def test_feitcsi_keeps_the_measured_tones(modulation, stored, measured, edge):
    csi = channel(0, 2, 2, stored, largest=3000)
    [packet], _ = decode(feitcsi(csi, modulation=modulation, unix=UNIX * 10**6))
    assert (packet.t, packet.csi.shape, packet.subcarriers[-1]) == (UNIX, (2, 2, measured), edge)
    assert (np.diff(packet.subcarriers) > 0).all()
    np.testing.assert_array_equal(packet.csi[..., [0, -1]], csi[..., [0, -1]])


@pytest.mark.parametrize("chip", ["4339", "43455c0", "4358", "4366c0"])
@pytest.mark.parametrize("code", [None, 0xDEAD])
def test_nexmon_chip_is_told_by_header_or_values(chip, code):
    bins = channel(0, 64, largest=256 if chip == "4358" else 2048)
    [packet], _ = decode(PCAP + pcap_record(ethernet(nexmon(bins, chip, rssi=-61, code=code, exponent=-3))))
    np.testing.assert_array_equal(packet.csi[0, 0], bins[LEGACY] * (8 if chip == "4358" else 1))
    assert (packet.t, packet.id, packet.rssi) == (UNIX, SENDER_ID, -61)


def test_nexmon_asks_for_a_chip_that_it_cannot_tell():
    bins = abs(channel(0, 64).real) * (1 + 3j)
    bins.imag += 200
    capture = PCAP + pcap_record(ethernet(nexmon(bins, code=0)))
    with pytest.raises(CsilocError, match="do not tell their chip"):
        decode(capture)
    np.testing.assert_array_equal(decode(capture, chip="4339")[0][0].csi[0, 0], bins[LEGACY])


def test_nexmon_datagrams_join_into_packets_with_a_common_scale():
    bins, decoder, packets = channel(0, 64, largest=2048), CaptureDecoder(), []
    for frame in range(4):
        for core, spatial in [(0, 0), (0, 1), (1, 0), (1, 1)][: 3 if frame == 1 else 4]:
            datagram = nexmon(bins, "4366c0", core=core, stream=spatial, exponent=-core)  # the sequence stays 0
            packets += decoder.feed_datagrams([(frame / 1000, datagram)])
    assert decoder.feed_datagrams([(1.0, b"hello"), (1.0, datagram[:-8])]) + decoder.finish() == []
    assert decoder.skipped == {"without CSI": 1, "damaged": 1}
    assert [np.isnan(packet.csi[1, 1]).all() for packet in packets] == [False, True, False, False]
    np.testing.assert_array_equal(packets[3].csi[1], [bins[LEGACY], bins[LEGACY] / 2])


@pytest.mark.parametrize(
    "tones",
    [LEGACY + 32, np.r_[-58:-1, 2:59] - 64, np.r_[LEGACY + 32, LEGACY + 96], np.r_[-122:-1, 2:123]],
    ids=["20 MHz", "40 MHz", "two legacy copies", "80 MHz"],
)
def test_nexmon_keeps_the_tones_that_the_frame_filled(tones):
    bins = channel(0, 256, largest=20)
    bins[tones], bins[0] = channel(1, len(tones), largest=1000), 30_000
    [packet], _ = decode(PCAP + pcap_record(ethernet(nexmon(bins)) + b"FCS!"))
    np.testing.assert_array_equal(packet.subcarriers, tones)
    np.testing.assert_array_equal(packet.csi[0, 0], bins[tones])
    assert np.isnan(packet.rssi)


def test_nexmon_among_other_traffic_in_pcap_and_pcapng():
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    frames = [ethernet(nexmon(channel(i, 64), sequence=i) if i % 2 else b"other" * 30) for i in range(7)]
    classic = PCAP + b"".join(pcap_record(frame, 500_000) for frame in frames)
    newer = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    newer += block(1, struct.pack("<HHIHHB", 1, 0, 65535, 9, 1, 9))
    stamp = divmod(UNIX * 10**9 + 500_000_000, 2**32)
    newer += b"".join(block(6, struct.pack("<5I", 0, *stamp, len(frame), len(frame)) + frame) for frame in frames)
    for capture in (classic, newer):
        packets, decoder = decode(capture, 61)
        assert ([packet.t for packet in packets], decoder.skipped) == ([UNIX + 0.5] * 3, {})
        np.testing.assert_array_equal(packets[0].csi[0, 0], channel(1, 64)[LEGACY])


@pytest.mark.parametrize(
    ("line", "count", "centre", "tones"),
    [
        ({}, 64, 0, LEGACY[LEGACY != 1]),
        ({"secondary": 1, "ht": 1, "length": 384}, 64, 32, LEGACY),
        ({"tool": False, "first_word": 0}, 64, 0, LEGACY),
        ({"tool": False, "secondary": 2, "ht": 1}, 128, 32, LEGACY),
    ],
)
def test_esp32_tones_follow_the_secondary_channel(line, count, centre, tones):
    bins = channel(0, count)
    [packet], _ = decode(esp32(bins, **line))
    np.testing.assert_array_equal(packet.subcarriers, tones)
    np.testing.assert_array_equal(packet.csi[0, 0], bins[:64][tones + centre])
    assert (packet.id, packet.rssi) == (SENDER_ID, -60)


def test_esp32_layouts_that_are_not_documented_are_refused(tmp_path):
    header = "type,seq,mac,rssi,rate,noise_floor,fft_gain,agc_gain,channel,local_timestamp,sig_len,rx_state,len,first_word,data\n"  # noqa: E501
    line = f'CSI_DATA,7,{SENDER_ID},-23,11,-96,32,4,11,372852,47,0,128,0,"[{",".join("1" * 128)}]"\n'
    for text in (line, header + line, esp32(channel(0, 53), tool=False).decode()):
        (tmp_path / "c6.csv").write_text(text)
        with pytest.raises(FileError, match="1 record in an unknown layout"):
            read_logs([tmp_path / "c6.csv"])


@pytest.mark.parametrize("name", STREAMS)
def test_pieces_of_any_size_give_the_same_packets(name):
    preamble, records = stream(name, 5)
    whole, _ = decode(data := preamble + b"".join(records))
    assert [packet.t - whole[0].t for packet in whole] == pytest.approx(np.arange(5) / 1000, abs=1e-6)
    for size in (1, 7, 300):
        packets, decoder = decode(data, size)
        assert (contents(packets), decoder.format, decoder.skipped) == (contents(whole), name, {})


@pytest.mark.parametrize("name", STREAMS)
def test_a_cut_file_keeps_every_whole_record(name):
    preamble, records = stream(name, 4)
    whole = contents(decode(preamble + b"".join(records))[0])
    for kept in np.random.default_rng(0).integers(10, len(records[-1]) - 4, 25):
        packets, decoder = decode(preamble + b"".join(records[:-1]) + records[-1][:kept])
        assert (contents(packets), decoder.skipped) == (whole[:-1], {"cut off at the end": 1})


@pytest.mark.parametrize("name", STREAMS)
def test_lost_or_added_bytes_cost_only_the_records_beside_them(name):
    preamble, records = stream(name)
    whole, rng = contents(decode(preamble + b"".join(records))[0]), np.random.default_rng(1)
    for _ in range(60):
        hit = rng.integers(2, 9)
        start, size = rng.integers(0, len(records[hit]) - 5), rng.integers(5, 150)
        rest = b"".join(records[hit:])
        rest = rest[:start] + (rest[start + size :] if rng.random() < 0.5 else rng.bytes(size) + rest[start:])
        packets, decoder = decode(preamble + b"".join(records[:hit]) + rest, 1000)
        found = contents(packets)
        assert set(found) <= set(whole)
        assert len(found) >= len(whole) - 3
        assert decoder.skipped or found == whole


@pytest.mark.parametrize("name", STREAMS)
def test_overwritten_bytes_never_derail_a_decoder(name):
    preamble, records = stream(name)
    whole, rng = contents(decode(preamble + b"".join(records))[0]), np.random.default_rng(2)
    for _ in range(60):
        damaged = [bytearray(record) for record in records]
        for position in rng.integers(0, 100, 4):
            damaged[5][position] = rng.integers(256)
        found = contents(decode(preamble + b"".join(damaged), 700)[0])
        assert (found[:4], found[-6:]) == (whole[:4], whole[-6:])


@pytest.mark.parametrize("name", STREAMS)
def test_endless_noise_takes_bounded_memory(name):
    preamble, records = stream(name, 3)
    decoder, noise = CaptureDecoder(), np.random.default_rng(3).bytes(2**15).replace(b"\n", b"").replace(b"\r", b"")
    decoder.feed(preamble + b"".join(records))
    tracemalloc.start()
    assert not any(decoder.feed(noise) for _ in range(200))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 2**20
    assert len(decoder.feed(b"\n" + b"".join(records))) == 3


@pytest.mark.parametrize("data", [np.random.default_rng(4).bytes(200_000), bytes(5000), b"t,id,rssi\n0,a,-50\n" * 99])
def test_anything_else_is_refused(data):
    with pytest.raises(CsilocError, match="no CSI in a known format"):
        decode(data, 4096)


def test_files_may_be_gzipped_or_redirected_by_powershell(tmp_path):
    data = b"".join(stream("esp32")[1])
    (tmp_path / "a").write_bytes(gzip.compress(data))
    (tmp_path / "b").write_bytes(data.decode().encode("utf-16"))
    assert contents(read_logs([tmp_path / "a"])) == contents(read_logs([tmp_path / "b"])) == contents(decode(data)[0])


def test_arrays_keep_the_order_of_mixed_shapes_and_a_cut_is_reported(tmp_path):
    (tmp_path / "a").write_bytes(b"".join(stream("intel")[1])[:-9])
    with pytest.warns(InputWarning, match="1 record cut off"):
        csi = read_capture(tmp_path / "a").arrays()["csi"]
    np.testing.assert_array_equal(csi[3], channel(3, 2, 3, 30))
    assert np.isnan(csi[:, 1]).all(axis=(1, 2)).tolist() == [i % 2 == 0 for i in range(11)]


def test_a_survey_names_one_capture_for_each_spot(tmp_path):
    (tmp_path / "spots").mkdir()
    for count in (2, 3):
        (tmp_path / "spots" / f"{count}.dat").write_bytes(b"".join(stream("intel", count)[1]))
    (tmp_path / "survey.csv").write_text("x,y,file\n1,2,spots/2.dat\n3,4,spots\\3.dat\n")
    assert read_survey([tmp_path / "survey.csv"]).csi.xy.tolist() == [[1, 2]] * 2 + [[3, 4]] * 3
    (tmp_path / "spots" / "3.dat").unlink()
    with pytest.raises(FileError, match=r"survey.csv, line 3: .*3.dat: cannot be read"):
        read_survey([tmp_path / "survey.csv"])


def test_espressifs_own_tools_print_only_the_52_valid_tones():
    line = esp32(channel(0, 52), tool=False, first_word=0)
    [packet], _ = decode(line)
    assert packet.subcarriers.tolist() == [*range(-26, 0), *range(1, 27)]
    np.testing.assert_array_equal(packet.csi[0, 0], channel(0, 52))


def block(kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


def pcapng(interfaces, packets):
    """Interfaces are a link type and the digits of a second; packets are an interface, seconds and a frame."""
    data = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    data += b"".join(block(1, struct.pack("<HHIHHB3x", link, 0, 0, 9, 1, digits)) for link, digits in interfaces)
    for number, t, frame in packets:
        ticks = divmod(t * 10 ** interfaces[number][1], 2**32)
        data += block(6, struct.pack("<5I", number, *ticks, len(frame), len(frame)) + frame)
    return data


def test_each_interface_has_its_own_link_type_and_clock(tmp_path):
    frames = [ethernet(nexmon(channel(i, 64), sequence=i)) for i in range(3)]
    beacon = struct.pack("<2xHIb", 9, 1 << 5, -48) + b"\x80" + bytes(9) + SENDER * 2 + bytes(14)
    interfaces = [(1, 6), (127, 9), (113, 9)]
    packets = [
        (0, UNIX, frames[0]),
        (1, UNIX + 1, beacon),
        (2, UNIX + 2, bytes(2) + frames[1]),
        (0, UNIX + 3, frames[2]),
    ]
    for size in (None, 7):
        found, decoder = decode(pcapng(interfaces, packets), size, format="nexmon")
        assert ([each.t - UNIX for each in found], dict(decoder.skipped)) == ([0, 2, 3], {})
    (tmp_path / "a.pcapng").write_bytes(pcapng(interfaces, [(0, UNIX, beacon), (1, UNIX + 1, beacon)]))
    assert [(each.t, each.ids, *each.rssi) for each in read_logs([tmp_path / "a.pcapng"])] == [
        (UNIX + 1, (SENDER_ID,), -48)
    ]


@pytest.mark.parametrize("gains", ["", "30,4,"])
def test_esp_radar_may_print_base64(gains):
    values = np.random.default_rng(0).integers(-128, 128, 104).astype(np.int8)
    start = f"CSI_DATA,1,20,0,unknown,{SENDER_ID},-60,11,0,0,0,0,0,0,0,0,0,-93,0,6,0,1000,0,67,0,{gains}104,0,"
    decimal, packed = f'{start}"{values.tolist()}"\n', f"{start}{base64.b64encode(values.tobytes()).decode()}\n"
    assert contents(decode(packed.encode() * 2)[0]) == contents(decode(decimal.encode() * 2)[0]) != []
