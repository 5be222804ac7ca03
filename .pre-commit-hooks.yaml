# A change to one file can cause a finding in another, so the hooks scan the whole program; the cache keeps that quick.
- id: seqpoint
  name: seqpoint
  description: Finds dependence on evaluation order, with the seqpoint that is on PATH
  entry: seqpoint scan
  language: system
  types_or: [c, c++]
  pass_filenames: false
- id: seqpoint-from-source
  name: seqpoint
  description: Builds seqpoint with Cargo, and finds dependence on evaluation order
  entry: seqpoint scan
  language: rust
  types_or: [c, c++]
  pass_filenames: false
