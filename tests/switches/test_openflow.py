import random

from switches import openflow, pipeline
from switches.requests import Add


def entries(chance):
    def mac():
        return chance.randbytes(6).hex(":")

    def port():
        return pipeline.RouterPort(chance.randint(1, 9), mac(), chance.random() < 0.5)

    def circuit():
        return pipeline.Circuit(chance.randint(1, 999), chance.choice([None, 1, 4094]))

    label, ttl = chance.randint(16, 4094), chance.randint(1, 255)
    flow = pipeline.hosts_match(chance.getrandbits(32), chance.getrandbits(32), ttl)
    ports = chance.getrandbits(16), chance.getrandbits(16)
    flow += pipeline.service_match(chance.getrandbits(8), chance.choice([1, 6, 17]), *ports)
    yield from pipeline.router([port()])
    yield from pipeline.attach(port(), circuit())
    yield pipeline.cross_connect(circuit(), circuit())
    yield pipeline.listen_for_tests(label)
    yield pipeline.receive(port(), label, ttl, classify=chance.random() < 0.5)
    yield pipeline.swap(port(), label, port(), label - 1, ttl, mac())
    yield pipeline.tag(port(), flow, label)
    yield from pipeline.count(port(), flow, chance.random() < 0.5)


def test_a_filled_template_is_what_os_ken_would_build():
    chance = random.Random(1)
    for entry in (entry for _ in range(60) for entry in entries(chance)):
        flags = chance.choices([False, True], k=2)
        request = Add(entry, chance.getrandbits(63), chance.getrandbits(16), *flags)
        assert openflow.encode(request) == openflow.serialize(request)


def test_every_entry_goes_on_only_to_a_table_that_the_pipeline_declares():
    for entry in entries(random.Random(1)):
        assert entry.goto is None or entry.goto > entry.table
