"""Hard limits, well above real use. Input past them is refused before any work starts."""

CONFIG_BYTES = 10 * 2**20
SEQUENCE_BYTES = 50 * 2**20
WORKBOOK_BYTES = 200 * 2**20  # once unpacked
RECORDING_BYTES = 2**30  # of a table of spikes, once unpacked
SOUND_BYTES = 2**30
SOUND_SECONDS = 3600
YAML_DEPTH = 20
YAML_NODES = 1_000_000  # counted after aliases are expanded
EVENTS = 100_000
SHEET_ROWS = 2**20  # of spikes or samples in a workbook, which is Excel's own limit
SIGNAL_SAMPLES = 30_000_000  # over all channels
TRIAL_SECONDS = 600
SPIKES = 100_000_000
SIGNAL_VALUE = 1e150  # so that its square is finite
LABELS = 1000
CUES = 10_000
S_CELLS = 1_000_000_000  # over all columns
SIMULATED_SECONDS = 20_000
SIMULATED_STEPS = 2_000_000_000  # a spike's step is an int32
GRID_POINTS = 100_000
SWEEP_RUNS = 10_000_000
