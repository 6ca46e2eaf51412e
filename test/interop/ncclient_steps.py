"""Drives an agent with ncclient. Standard input names a function below and its arguments, as JSON."""
import json
import sys

from ncclient import manager
from ncclient.operations import RPCError
from ncclient.xml_ import to_ele

JOB = json.load(sys.stdin)
YANG = "urn:ietf:params:xml:ns:yang:"


def connect(**login):
    login = login or {"username": "admin", "key_filename": JOB["key"]}
    return manager.connect(
        host="127.0.0.1", port=JOB["port"], allow_agent=False, look_for_keys=False,
        timeout=300, manager_params={"timeout": 300}, **login,
    )


def refusal(call, *args, **options):
    try:
        call(*args, **options)
    except RPCError as error:
        return {"tag": error.tag, "appTag": error.app_tag, "path": error.path, "message": error.message}
    return None


def edit(*contents):
    """Gives the refusal of each edit, and running before and after them all."""
    with connect() as agent:
        before = agent.get_config("running").data_xml
        refusals = [refusal(agent.edit_config, f"<config>{content}</config>", target="running") for content in contents]
        return {"refusals": refusals, "before": before, "after": agent.get_config("running").data_xml}


def get(login, *filters):
    with connect(**login) as agent:
        return [agent.get(filter=tuple(criteria)).xml for criteria in filters]


def subscribe(requests, contact, count):
    """Sends each request, then changes the contact, and gives the first notifications."""
    with connect() as agent:
        for request in requests:
            agent.dispatch(to_ele(request))
        first = agent.take_notification(timeout=300)
        agent.edit_config(f'<config><system xmlns="{YANG}ietf-system"><contact>{contact}</contact></system></config>', target="running")
        return [each.notification_xml for each in [first] + [agent.take_notification(timeout=300) for _ in range(count - 1)]]


def every_operation():
    def contact(text):
        return f'<config><system xmlns="{YANG}ietf-system"><contact>{text}</contact></system></config>'

    def read(source):
        reply = agent.get_config(source, filter=("subtree", f'<system xmlns="{YANG}ietf-system"><contact/></system>'))
        return reply.data.findtext(".//{*}contact")

    seen = {}
    agent, other = connect(), connect()
    agent.create_subscription(filter=("subtree", f'<netconf-config-change xmlns="{YANG}ietf-netconf-notifications"/>'), stream_name="NETCONF")

    agent.edit_config(contact("one"), target="running", default_operation="merge", test_option="test-then-set", error_option="rollback-on-error")
    seen["edit"] = read("running")
    seen["notification"] = agent.take_notification(timeout=300).notification_ele.findtext(".//{*}target")

    agent.edit_config(contact("draft"), target="candidate")
    agent.validate("candidate")
    agent.validate(to_ele(contact("inline")))
    agent.discard_changes()
    seen["discard"] = read("candidate")

    agent.edit_config(contact("two"), target="candidate")
    agent.commit(confirmed=True, timeout="600")
    seen["confirmed"] = read("running")
    agent.cancel_commit()
    seen["cancel"] = read("running")

    agent.edit_config(contact("three"), target="candidate")
    agent.commit(confirmed=True, persist="token")
    other.commit(persist_id="token")
    seen["persist"] = read("running")

    agent.copy_config("running", "startup")
    seen["copy"] = read("startup")
    agent.delete_config("startup")
    seen["delete"] = read("startup")

    other.lock("running")
    seen["lock"] = refusal(agent.lock, "running")["tag"]
    agent.kill_session(other.session_id)
    agent.lock("running")
    agent.unlock("running")

    xpath = ("xpath", ({"n": f"{YANG}ietf-netconf-acm"}, "/n:nacm/n:read-default"))
    seen["defaults"] = agent.get(filter=xpath, with_defaults="report-all").data.findtext(".//{*}read-default")
    seen["schema"] = agent.get_schema("ietf-system", version="2014-08-06", format="yang").data.count("module ietf-system {")
    get_data = f'<get-data xmlns="{YANG}ietf-netconf-nmda" xmlns:ds="{YANG}ietf-datastores"><datastore>ds:operational</datastore></get-data>'
    seen["dispatch"] = to_ele(agent.dispatch(to_ele(get_data)).xml).findtext(".//{*}contact")
    commits = agent.rpc(to_ele('<list-commits xmlns="urn:tacacs-agent:yang:tacacs-agent"/>'))
    seen["rpc"] = to_ele(commits.xml).findall(".//{*}via")[-1].text
    seen["close"] = agent.close_session().ok
    return seen


json.dump(globals()[JOB["step"]](*JOB["args"]), sys.stdout)
