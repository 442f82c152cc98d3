# Keeps a delivery up to date with a folder of tapes: make -j4 TAPES=/archive/isccp OUT=delivery
# Each tape has a stamp, so only new or changed tapes are read. Make cannot take spaces in names.
TAPES ?= tapes
OUT ?= delivery
STAMPS ?= $(OUT).stamps
FLAGS ?=

stamps := $(patsubst $(TAPES)/%,$(STAMPS)/%,$(wildcard $(TAPES)/*))

.PHONY: all
all: $(stamps)
	isccp2snowpex validate $(OUT)

# A damaged tape exits with 3 and gets no stamp, so it is tried again; make -k goes on past it.
$(STAMPS)/%: $(TAPES)/%
	isccp2snowpex convert -q -j 1 $(FLAGS) $< -o $(OUT)
	@mkdir -p $(@D) && touch $@
