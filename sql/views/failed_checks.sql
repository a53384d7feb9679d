-- Every validation check that failed, with the file or pull that it failed on.
CREATE VIEW failed_checks AS
SELECT batch.batch_id, batch.received_at, batch.source, batch.origin, batch.product, batch.run_id,
       result.check_name, result.checked, result.failed, result.detail
FROM validation_results AS result
JOIN price_batches AS batch ON batch.batch_id = result.batch_id
WHERE NOT result.passed
