"""The gate's batched reads of real topics."""

from std_msgs.msg import Float64

from ddrep_ros.nodes import topics
from ddrep_ros.nodes.gate.inbox import Inbox


def test_a_read_ends_though_messages_come_as_fast_as_they_are_taken(rig, monkeypatch):
    publisher, inbox = rig.node.create_publisher(Float64, "fast", 10), Inbox(rig.node)
    reader = topics.Reader(rig.node, ["fast:data"], {"fast": "std_msgs/msg/Float64"}, inbox.group)
    rig.until(lambda: reader.connect() or publisher.get_subscription_count())
    subscriptions, supply, take = [*reader.subscriptions], list(range(2000)), topics.take

    def take_slowly(subscription, raw):
        if supply:
            publisher.publish(Float64(data=float(supply.pop())))
            rig.until(lambda: inbox.wait(subscriptions, 1.0))
        return take(subscription, raw)

    monkeypatch.setattr(topics, "take", take_slowly)
    found = reader.read({subscription.handle.pointer for subscription in subscriptions})
    inbox.close()
    assert [values[0][1] for values, _ in found[:3]] == [1999, 1998, 1997]
    assert supply
