from monitor.testing.messages.records import decode, reasons, rows

METRIC = {
    "fields": {"field_1": 30, "n_images": 660},
    "name": "docker",
    "tags": {"host": "raynor"},
    "timestamp": 1458229140,
}
READINGS = [("docker.raynor.field_1", 1458229140 * 10**9, 30), ("docker.raynor.n_images", 1458229140 * 10**9, 660)]


def test_a_metric_and_a_batch_as_documented():
    decoded = decode("telegraf", METRIC, {"metrics": [METRIC, METRIC]})
    assert (rows(decoded), reasons(decoded), decoded.readings.redelivered) == (READINGS * 3, {}, False)


def test_text_quality_and_product():
    fields = {"x": 1, "state": "run", "on": True, "sku": "A", "Quality": "Bad (0x80000000)"}
    decoded = decode("telegraf:product=sku", METRIC | {"fields": fields})
    assert [(stream, value) for stream, _, value in rows(decoded)] == [("docker.raynor.x", "bad_quality")]
    assert (decoded.not_numeric, list(decoded.readings.products)) == (2, ["A"])


def test_a_bad_metric_leaves_the_rest_of_its_batch():
    decoded = decode("telegraf", {"metrics": [{"name": "x"}, METRIC]}, METRIC | {"name": None})
    assert (rows(decoded), reasons(decoded)) == (READINGS, {0: "wrong_type", 1: "no_stream"})
