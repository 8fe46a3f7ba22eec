format: survey
version: 1
folder: /data/scans

# Any options of `lddm conductivity`; of `lddm permeability`, with `pores`; and of
# `lddm electrode`, with `pore` and `active`. `subvolumes` tests the sample's size.
options:
  subvolumes: 2
  axes: z
  phases: 0=1,1=0
  estimate: false

# A scan's own options, by its name or a pattern, as in {"old/*": {threshold: 90, crop: null}}.
own: {}

# A pattern for each group, as in {NMC: "nmc*"}. Otherwise a scan's group is its subfolder.
groups: {}

# A scan waits until it has not changed for this long.
settle_seconds: 5
