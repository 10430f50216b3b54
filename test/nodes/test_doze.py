"""Messages that come while the gate dozes are read late, but none is lost or out of order."""

from std_msgs.msg import Int32

from ddrep_ros.nodes import base
from ddrep_ros.nodes.gate.doze import Doze


def test_what_came_during_a_nap_is_read_in_order(rig):
    publisher, read = rig.node.create_publisher(Int32, "fast", 64), []
    subscription = rig.node.create_subscription(Int32, "fast", lambda m: read.append(m.data), 64)
    rig.until(publisher.get_subscription_count)
    doze = Doze(rig.node, [subscription])
    doze.begin()
    assert not doze.muted  # it has to learn the pace first

    pace = base.every(rig.node, 0.02, doze.begin)
    rig.until(lambda: doze.muted)
    pace.cancel()
    for number in range(17):
        publisher.publish(Int32(data=number))
    publisher.wait_for_all_acked()
    rig.node._subscriptions.remove(subscription)  # as the gate's executor leaves it out
    rig.until(lambda: not doze.muted)
    assert read == [*range(17)]
