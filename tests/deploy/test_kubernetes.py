"""The manifests, as far as they can be tried without a cluster."""

import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import kubernetes_validate
import numpy as np
import pytest
import yaml

from monitor.testing.brokers.site import Worker
from monitor.testing.cli import spcmon
from monitor.testing.simulators.plant import messages
from tests.support.needs import ROOT

pytestmark = pytest.mark.slow

FOLDER = ROOT / "deploy/kubernetes"


def build(folder):
    text = subprocess.check_output([Path(sys.executable).with_name("kubectl"), "kustomize", folder], text=True)
    return {document["kind"]: document for document in yaml.safe_load_all(text)}


def pod(workload):
    return workload["spec"]["template"]["spec"]


@pytest.fixture
def with_components(tmp_path):
    """As a user switches them on."""
    file = shutil.copytree(FOLDER, tmp_path / "kubernetes") / "kustomization.yaml"
    file.write_text(file.read_text().replace("# components", "components").replace("#   -", "  -"))
    return build(file.parent)


def test_everything_meets_the_kubernetes_schemas(with_components):
    del (
        with_components["PodMonitor"],
        with_components["PrometheusRule"],
    )  # their schemas belong to the Prometheus Operator
    for built in (build(FOLDER), build(FOLDER / "calibration"), with_components):
        for document in built.values():
            kubernetes_validate.validate(document, "1.34", strict=True)


def test_the_selectors_find_the_workers_and_not_the_calibration(with_components):
    worker, job = with_components["Deployment"], build(FOLDER / "calibration")["Job"]
    for kind in ("Deployment", "PodDisruptionBudget", "PodMonitor"):
        wanted = with_components[kind]["spec"]["selector"]["matchLabels"].items()
        assert wanted <= worker["spec"]["template"]["metadata"]["labels"].items()
        assert not wanted <= job["spec"]["template"]["metadata"]["labels"].items()


def test_the_operator_finds_the_monitor_and_the_rules(with_components):
    labelled = {kind for kind, each in with_components.items() if "release" in each["metadata"].get("labels", {})}
    assert labelled == {"PodMonitor", "PrometheusRule"}
    assert with_components["PrometheusRule"]["spec"] == yaml.safe_load(
        (ROOT / "deploy/prometheus/alerts.yml").read_text()
    )


def test_the_limits_keep_their_name_and_a_volume_can_replace_them(with_components):
    assert {"name": "limits", "configMap": {"name": "spcmon-limits"}} in pod(build(FOLDER)["Deployment"])["volumes"]
    claim = {"claimName": with_components["PersistentVolumeClaim"]["metadata"]["name"], "readOnly": True}
    assert {"name": "limits", "persistentVolumeClaim": claim} in pod(with_components["Deployment"])["volumes"]


def test_the_calibration_cannot_reach_the_live_limits():
    job = build(FOLDER / "calibration")
    assert "spcmon-limits" not in yaml.safe_dump(job)
    assert pod(job["Job"])["automountServiceAccountToken"] is False


def test_a_worker_runs_on_the_jobs_promoted_candidate(site, tmp_path):
    built = build(FOLDER)
    [job], [worker] = (
        pod(build(FOLDER / "calibration")["Job"])["initContainers"],
        pod(built["Deployment"])["containers"],
    )
    assert job["image"] == worker["image"] == f"spcmon:{version('spcmon')}"
    for mount in job["volumeMounts"] + worker["volumeMounts"]:
        (tmp_path / mount["mountPath"][1:]).mkdir(parents=True, exist_ok=True)
    for name, text in built["ConfigMap"]["data"].items():
        (tmp_path / "etc/spcmon/settings" / name).write_text(text)
    variables = {"BROKER": site.address, "GROUP": site.group, "TOPIC": site.topic, "ALARMS_TOPIC": site.alarms}
    variables = {f"SPCMON_{key}": value for key, value in variables.items()}

    def arguments(container):
        return [word.replace("/", f"{tmp_path}/", 1) for word in container["args"]]

    site.send_readings(messages(np.random.default_rng(1).standard_normal(1000)))
    spcmon(*arguments(job), env=variables)
    assert (tmp_path / "candidate/report.html").exists()
    shutil.copy(tmp_path / "candidate/limits.json", tmp_path / "etc/spcmon/limits")
    site.workers.append(running := Worker(arguments(worker)[1:], tmp_path / "worker.log", variables))
    running.wait_for_metric("spcmon_readings_total", 1000, outcome="applied")
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert running.get(worker[probe]["httpGet"]["path"]) == (200, "ok\n")
