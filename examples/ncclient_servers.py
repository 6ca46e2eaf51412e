#!/usr/bin/env python3
"""Adds a TACACS+ server to the agent with ncclient, and prints the counters of every server.

    TACACS_SECRET=... python3 examples/ncclient_servers.py STATE_DIR NAME ADDRESS PORT
"""
import argparse
import os
import sys
from pathlib import Path
from xml.sax.saxutils import escape

from ncclient import manager
from ncclient.operations import RPCError

SYSTEM = "urn:ietf:params:xml:ns:yang:ietf-system"
TACACS = "urn:ietf:params:xml:ns:yang:ietf-system-tacacs-plus"


def in_tacacs_plus(content: str) -> str:
    return f'<system xmlns="{SYSTEM}"><tacacs-plus xmlns="{TACACS}">{content}</tacacs-plus></system>'


def connect(state_dir: Path, host: str, port: int) -> manager.Manager:
    return manager.connect(
        host=host,
        port=port,
        username="admin",
        key_filename=str(state_dir / "admin_key"),
        hostkey_b64=(state_dir / "host_key.pub").read_text().split()[1],
        allow_agent=False,
        look_for_keys=False,
    )


def add_server(agent: manager.Manager, name: str, address: str, port: int, secret: str) -> None:
    server = f"""
      <server>
        <name>{escape(name)}</name>
        <server-type>authentication</server-type>
        <address>{escape(address)}</address>
        <port>{port}</port>
        <shared-secret>{escape(secret)}</shared-secret>
      </server>"""
    with agent.locked("candidate"):
        agent.edit_config(target="candidate", config=f"<config>{in_tacacs_plus(server)}</config>")
        agent.commit()


def print_counters(agent: manager.Manager) -> None:
    reply = agent.get(filter=("subtree", in_tacacs_plus("<server><statistics/></server>")))
    for server in reply.data.iter(f"{{{TACACS}}}server"):
        counters = (f"{leaf.tag.split('}')[1]}={leaf.text}" for leaf in server.find(f"{{{TACACS}}}statistics"))
        print(server.findtext(f"{{{TACACS}}}name"), *counters)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("state_dir", type=Path)
    parser.add_argument("name")
    parser.add_argument("address")
    parser.add_argument("port", type=int)
    parser.add_argument("--agent-host", default="127.0.0.1")
    parser.add_argument("--agent-port", type=int, default=8830)
    args = parser.parse_args()
    secret = os.environ.get("TACACS_SECRET") or parser.error("put the shared secret in TACACS_SECRET")
    with connect(args.state_dir, args.agent_host, args.agent_port) as agent:
        try:
            add_server(agent, args.name, args.address, args.port, secret)
        except RPCError as error:
            sys.exit(f"refused: {error}")
        print_counters(agent)


if __name__ == "__main__":
    main()
