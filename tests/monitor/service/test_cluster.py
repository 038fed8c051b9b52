import gc
import weakref
from concurrent.futures import Future
from contextlib import closing
from types import SimpleNamespace

import pytest
from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient

from monitor.kafka.transactions import TransactionalSender


def refuse_offsets(monkeypatch, *codes):
    real, refusals = AdminClient.list_offsets, list(codes)

    def list_offsets(admin, request, **options):
        if not refusals:
            return real(admin, request, **options)
        answer = Future()
        answer.set_exception(KafkaException(KafkaError(refusals.pop())))
        return dict.fromkeys(request, answer)

    monkeypatch.setattr(AdminClient, "list_offsets", list_offsets)


def test_offsets_wait_for_a_leader_but_not_for_other_errors(site, monkeypatch):
    site.cluster.create_topic(site.topic)
    where = (site.topic, 0)
    refuse_offsets(
        monkeypatch, KafkaError.NOT_LEADER_FOR_PARTITION, KafkaError.FENCED_LEADER_EPOCH, KafkaError._TIMED_OUT
    )
    assert site.cluster.first_offsets([where]) == {where: 0}

    refuse_offsets(monkeypatch, KafkaError.TOPIC_AUTHORIZATION_FAILED)
    with pytest.raises(KafkaException, match="TOPIC_AUTHORIZATION_FAILED"):
        site.cluster.first_offsets([where])


def test_the_controller_is_waited_for_only_while_brokers_answer(real_site, monkeypatch):
    failures = [KafkaError._TIMED_OUT, KafkaError.NOT_CONTROLLER, KafkaError.REQUEST_TIMED_OUT]

    def request(_admin):
        if failures:
            raise KafkaException(KafkaError(failures.pop()))
        return "answer"

    def unreachable(_admin, _topic, **_options):
        raise KafkaException(KafkaError(KafkaError._TRANSPORT))

    monkeypatch.setattr("monitor.kafka.cluster._TIMEOUT_SECONDS", 0.0)
    assert real_site.cluster.ask_controller(request) == "answer"

    failures.append(KafkaError._TIMED_OUT)
    monkeypatch.setattr(AdminClient, "list_topics", unreachable)
    with pytest.raises(KafkaException, match="_TRANSPORT"):
        real_site.cluster.ask_controller(request)


def test_a_search_for_the_groups_coordinator_that_hangs_is_tried_again(real_site, monkeypatch):
    real, clock = AdminClient.describe_consumer_groups, [0.0]

    def hang_once(admin, groups, **options):
        if clock[0]:
            return real(admin, groups, **options)
        clock[0] = options["request_timeout"] + 0.1
        raise KafkaException(KafkaError(KafkaError._TIMED_OUT))

    monkeypatch.setattr(AdminClient, "describe_consumer_groups", hang_once)
    monkeypatch.setattr("monitor.kafka.cluster.time", SimpleNamespace(monotonic=lambda: clock[0], sleep=lambda _: None))
    assert real_site.cluster.may_join(real_site.group)


def test_a_transactional_producer_waits_longer_once_its_coordinator_says_that_it_is_loading(site):
    def failing(*codes):
        failures = [KafkaError(code, retriable=True) for code in codes]

        def call():
            if failures:
                raise KafkaException(failures.pop(0))

        return call, failures

    with closing(TransactionalSender(site.cluster, site.group, 0.0)) as sender:
        call, failures = failing(KafkaError.COORDINATOR_LOAD_IN_PROGRESS, KafkaError._TIMED_OUT)
        sender._retry(call)
        assert not failures
        with pytest.raises(KafkaException, match="_TIMED_OUT"):
            sender._retry(failing(KafkaError._TIMED_OUT)[0])


def test_a_client_that_is_replaced_is_freed_without_the_garbage_collector(site, monkeypatch):
    site.cluster.create_topic(site.topic)
    refuse_offsets(monkeypatch, KafkaError._TIMED_OUT)
    replaced = weakref.ref(site.cluster._admin)
    gc.disable()
    try:
        site.cluster.first_offsets([(site.topic, 0)])
        assert replaced() is None
    finally:
        gc.enable()
