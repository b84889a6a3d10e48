# Copied into each project's .downlog/dagster on first use; that copy is the one to edit.
telemetry:
  enabled: false
nux:
  enabled: false
