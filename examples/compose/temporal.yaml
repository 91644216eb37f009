# Temporal's dynamic configuration for docker-compose.yml: the same tuning as the embedded server's.
history.transferProcessorMaxPollRPS:
  - value: 1000
# Priority holds only within a partition, and by default a queue has four.
matching.numTaskqueueWritePartitions:
  - value: 1
matching.numTaskqueueReadPartitions:
  - value: 1
