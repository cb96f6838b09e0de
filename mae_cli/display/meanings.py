"""Each score in one line, for the report."""

MEANINGS = {
    "f1": "Precision and recall in one number, their harmonic mean. 1 is perfect.",
    "precision": "The share of the played notes that are hits: right label, and on time.",
    "recall": "The share of the heard notes that are hit.",
    "tolerance_ms": "How early or late a hit may begin, in the original's own time.",
    "f1_50ms": "F1 when a hit must begin within 50 ms.",
    "f1_100ms": "F1 when a hit must begin within 100 ms.",
    "f1_150ms": "F1 when a hit must begin within 150 ms.",
    "onset_error_ms": "How early or late a typical hit begins.",
    "duration_error": "How far off a typical hit's length is; 0.1 is 10%.",
    "intensity_spearman": "1 if louder notes always come back louder, and 0 if there is no link.",
    "order_correlation": "1 if the notes come in the order heard, and -1 if exactly backwards.",
    "notes_present": "The share of the heard notes that are played at any time.",
    "target_notes": "How many notes were heard.",
    "decoded_notes": "How many notes were played.",
    "gamma_spikes": "How often the γ cells fired in this replay.",
    "clock_speed": "How fast the clock really ran, against learning; negative in reverse.",
    "f1_offsets": "F1 when a hit must begin within 50 ms, and end within 50 ms or 20% of its "
    "length.",
    "f1_velocities": "The same, when its loudness must also be right to a tenth of the range.",
    "f1_by_cell": "F1 at 50 ms from each γ cell's output alone: all that a muscle would see.",
    "missed_notes": "Heard notes with no hit.",
    "extra_notes": "Played notes that are no hit.",
    "intrusions": "Extra notes that another sequence of this network has, at that time; or "
    "its signals that were replayed.",
    "firing_ratio": "Near 1 if the γ cells fire only for as long as their notes last, and large if "
    "they fire throughout.",
    "input_synchrony": "1 if a γ cell's S cells fire in perfect volleys when it is due, and 0 if "
    "they coincide only by chance.",
    "r2": "The share of a signal's variance that the replay explains. 1 is perfect, and 0 is no "
    "better than a flat line.",
}
