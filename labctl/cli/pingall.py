from typing import Annotated

import typer

from labctl.cli.common import JsonOption, LabOption, option, print_json, seconds

PANEL = "Act on a lab"


def command(
    timeout: Annotated[
        str | None, option("TIME", "How long a reply may take: 3s, plus the links' delays.")
    ] = None,
    lab: LabOption = None,
    json: JsonOption = False,
) -> None:
    """Ping every host from every other, as Mininet does. Exits 1 on a loss."""
    from labctl.client import launch

    session = launch.attach(lab)
    from labctl.mininet_compat import pingall
    from labctl.plan.wires import addresses_of

    def write(text: str) -> None:
        if not json:
            print(text, end="", flush=True)

    plan = session.plan
    hosts = [node for node in plan.nodes.values() if node.kind == "host"]
    addresses = {host.name: next(iter(addresses_of(plan, host)), None) for host in hosts}
    pings = pingall.ping_between(session, addresses, seconds(timeout, "--timeout"), write, json)
    write(pingall.summary(pings))
    lost = pingall.count_lost(pings)
    if json:
        counts = {"sent": len(pings), "received": len(pings) - lost, "lost": lost}
        print_json(counts | {"pings": [ping._asdict() for ping in pings]})
    raise typer.Exit(1 if lost else 0)
