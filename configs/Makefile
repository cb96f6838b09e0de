# `make sweeps` and `make studies` run all of the examples; `make sweep-speed` runs one.
MAE ?= mae
OUT ?= runs
SWEEPS := $(patsubst configs/sweeps/%.yaml,sweep-%,$(wildcard configs/sweeps/*.yaml))
STUDIES := $(addprefix study-,phases theta tunes parts sensitivity mend)

# Sweeps that `make -j` runs side by side take one core each; otherwise a sweep takes them all.
WORKERS ?= $(if $(filter -j%,$(MAKEFLAGS)),1)

.PHONY: sweeps $(SWEEPS) studies $(STUDIES)

sweeps: $(SWEEPS) ## Run every sweep below; each resumes where it stopped

$(SWEEPS): sweep-%:
	$(MAE) sweep configs/sweeps/$*.yaml --out $(OUT)/$@ $(if $(WORKERS),--workers $(WORKERS)) $(ARGS)
	$(MAE) analyze compare $(OUT)/$@

studies: $(STUDIES) ## Answer the questions below, each with a figure

STUDY = configs/studies/$(@:study-%=%).yaml --out $(OUT)/$@ $(if $(WORKERS),--workers $(WORKERS)) $(ARGS)

study-phases:
	$(MAE) sweep $(STUDY)
	$(MAE) analyze compare $(OUT)/$@ --x synapses.weight --y s_cells.noise_mv --score f1 --score input_synchrony

study-theta:
	$(MAE) sweep $(STUDY)
	$(MAE) analyze compare $(OUT)/$@ --score f1 --score input_synchrony

study-tunes:
	$(MAE) sweep $(STUDY)
	$(MAE) analyze compare $(OUT)/$@ --over sequence.file --baseline s_cells.columns=24 --score f1_50ms --score f1_velocities

study-parts:
	$(MAE) sweep $(STUDY) --plugin examples/facilitation.py --plugin examples/slow_current.py
	$(MAE) analyze compare $(OUT)/$@ --hue synapses.parameters.increment --facet gamma_cells.parameters.share --score f1 --score jitter_f1

study-sensitivity:
	$(MAE) sweep $(STUDY)
	$(MAE) analyze sensitivity $(OUT)/$@ --score f1

study-mend:
	$(MAE) search $(STUDY) --maximize f1 --require "jitter_f1<=0.1" --budget 60
	$(MAE) analyze compare $(OUT)/$@ --x synapses.weight --y synapses.depression --score f1
