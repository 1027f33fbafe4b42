from gridbill.office import running
from gridbill.office.metrics import exposition
from gridbill.office.office import PIPELINE
from tests.deployment.processes import ACCOUNTS, READS, RUN_DATES, import_town, samples


async def test_metrics_count_what_was_read_and_billed(office, tmp_path):
    await import_town(office, tmp_path)
    assert samples(await exposition(office))["gridbill_last_run_timestamp_seconds",] == 0
    await running.run(office, RUN_DATES[0])
    found = samples(await exposition(office))
    assert found["gridbill_reads_total",] == READS
    assert found["gridbill_invoices_total",] == found["gridbill_accounts",] == ACCOUNTS
    assert found["gridbill_held_accounts",] == 0
    assert found["gridbill_last_run_timestamp_seconds",] > 0
    for service in PIPELINE:
        assert found["gridbill_partition_up", "1", service] == 1
        assert found["gridbill_consumer_lag_messages", "1", service] == 0
