# Keeps a delivery up to date with a folder of tapes: make TAPES=/archive/isccp OUT=delivery
# All tapes go to one command, which uses every core and merges damaged copies of a tape.
# There are no stamps: convert looks at the delivery itself, and writes only what it lacks.
TAPES ?= tapes
OUT ?= delivery
FLAGS ?=

.PHONY: all convert
all: convert
	isccp2snowpex validate "$(OUT)"

# New damage makes convert exit with 3, and stops make once. Read the message, and run make again.
convert:
	isccp2snowpex convert -q --accept-known-damage $(FLAGS) "$(TAPES)" -o "$(OUT)"
