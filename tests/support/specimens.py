"""A small file in each format, using as much of the format as it can."""

NFG_PAYOFFS = 'NFG 1 D "a {title}" { "Row" "C\\"ol" }{ 3 2 }\r\n1 2 1e3 -4 1/3 .5 0 0 7 8 -9/2 10'
NFG_OUTCOMES = """NFG 1 R "two
lines" { "" "" } { { "up" "up" }{ "only" } } "a comment"
{ { "win" 1, 2 } {"" 3 4} } 2 0
"""
GRAPH = "c a path\np edge 4 4\ne 1 2\ne 2 1\n\ne 2 3\ne 3 2\n"
WCSP = """demo 3 3 6 100
2 3 -3
0 5 0
1 0 0 1
1 7
-2 1 2 1 2
0 0 100
2 1 0
2 2 1 9 -1
3 0 1 2 0 1
1 1 1 20
2 0 1 -1 >= 0 1
"""
PYDCOP = """name: demo
objective: max
domains:
  level: {values: [1 .. 3]}
  mood: {values: [ok, too bad, 7]}
  switch: {values: [true, false]}
variables:
  x: {domain: level, cost_function: x * 0.5}
  y: {domain: level}
  m: {domain: mood}
external_variables:
  lit: {domain: switch, initial_value: False}
constraints:
  near:
    type: intention
    function: -abs(x - y) if not lit else 100
  body:
    type: intention
    function: |
      bonus = 0
      if m == 'ok':
          bonus += y ** 2
      return bonus + x
    partial: {x: 2}
  listed:
    type: extensional
    variables: [m, x]
    default: 1e0
    values:
      5: "'too bad' 1 | 7 3"
      -.inf: ok 2
agents: [a1, a2]
"""
XCSP = """<?xml version="1.0" encoding="UTF-8"?>
<instance>
<presentation type="DCOP" format="XDisCSP 1.0"><stats name="density">1</stats></presentation>
<agents nbAgents="1"><agent name="A1"/></agents>
<domains nbDomains="2">
  <domain name="wide" nbValues="4">-1 2..3 7</domain><domain name="bit">0..1</domain>
</domains>
<variables nbVariables="3"><variable name="X1.1" domain="wide" agent="A1"/>
  <variable name="y" domain="bit"/><variable name="z" domain="bit"/></variables>
<constraints nbConstraints="4" initialCost="10" maximalCost="17">
  <constraint name="c1" arity="2" scope="X1.1 y" reference="near"/>
  <constraint name="c2" arity="2" scope="y z" reference="near"/>
  <constraint name="c3" arity="2" scope="X1.1 z" reference="not"/>
  <constraint name="c4" arity="1" scope="X1.1" reference="only"/>
</constraints>
<relations nbRelations="3">
  <relation name="near" arity="2" nbTuples="5" semantics="soft" defaultCost="2">
    5:-1 0|2 1|infinity: 3 0|0.5:7.0 1|1:0 1</relation>
  <relation name="not" arity="2" nbTuples="1" semantics="conflicts">2 0</relation>
  <relation name="only" arity="1" nbTuples="3" semantics="supports">-1|2|7</relation>
</relations>
</instance>
"""
STUDY = """rounds = 20
runs = 3
[[games]]
generator = "disaster"
ambulances = 5
incidents = [2, 3]
instances = 2
[[rules]]
memory = "geometric"
z = [0.1, 0.5]
temperature = { start = 1, end = 0.1, rounds = 9 }
[[rules]]
name = "=<b>$x^$"
rule = "joint-strategy"
rho = "mean"
"""
