from ddrep_ros.nodes.bringup import isolation, stages
from support import ROOT


def test_a_simulation_or_a_replay_never_gets_the_user_s_domain_or_discovery_server(monkeypatch):
    monkeypatch.setattr(isolation, "_DOMAINS", range(100, 102))
    monkeypatch.setenv("ROS_DOMAIN_ID", "100")
    for _ in range(20):
        monkeypatch.setattr(isolation, "_claims", claims := [])
        variables = isolation.isolated()
        assert (variables["ROS_DOMAIN_ID"], variables["ROS_DISCOVERY_SERVER"]) == ("101", "")
        claims[0].close()


def test_s9_a_demo_does_not_run_on_zenoh_which_ignores_the_range(monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    assert isolation.isolated()["RMW_IMPLEMENTATION"] == "rmw_fastrtps_cpp"


def test_use_sim_time_false_overrides_the_file():
    plan = stages.plan("autotune", ROOT / "config/gazebo_arm.yaml", "", use_sim_time=False)
    assert plan["gate"]["use_sim_time"] is False
