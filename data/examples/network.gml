# Made-up example for cbdash: each source influences its target. These are not real people or survey answers.
graph [
  directed 1
  node [
    id 0
    label "Ada"
  ]
  node [
    id 1
    label "Ben"
  ]
  node [
    id 2
    label "Chlo&#233;"
  ]
  node [
    id 3
    label "Dev"
  ]
  node [
    id 4
    label "Eva"
  ]
  node [
    id 5
    label "Femi"
  ]
  node [
    id 6
    label "Gus"
  ]
  node [
    id 7
    label "Hana"
  ]
  node [
    id 8
    label "Ivo"
  ]
  node [
    id 9
    label "Jun"
  ]
  node [
    id 10
    label "Kim"
  ]
  node [
    id 11
    label "Lars"
  ]
  edge [
    source 0
    target 1
    sign 1
  ]
  edge [
    source 0
    target 3
    sign 1
  ]
  edge [
    source 0
    target 6
    sign -1
  ]
  edge [
    source 0
    target 8
    sign -1
  ]
  edge [
    source 1
    target 2
    sign 1
  ]
  edge [
    source 1
    target 0
    sign 1
  ]
  edge [
    source 1
    target 3
    sign 1
  ]
  edge [
    source 1
    target 4
    sign 1
  ]
  edge [
    source 2
    target 3
    sign 1
  ]
  edge [
    source 2
    target 1
    sign 1
  ]
  edge [
    source 2
    target 5
    sign 1
  ]
  edge [
    source 3
    target 4
    sign 1
  ]
  edge [
    source 3
    target 0
    sign 1
  ]
  edge [
    source 4
    target 5
    sign 1
  ]
  edge [
    source 4
    target 1
    sign 1
  ]
  edge [
    source 5
    target 6
    sign -1
  ]
  edge [
    source 5
    target 0
    sign 1
  ]
  edge [
    source 5
    target 10
    sign -1
  ]
  edge [
    source 6
    target 7
    sign 1
  ]
  edge [
    source 6
    target 8
    sign 1
  ]
  edge [
    source 6
    target 10
    sign 1
  ]
  edge [
    source 7
    target 8
    sign 1
  ]
  edge [
    source 7
    target 6
    sign 1
  ]
  edge [
    source 7
    target 9
    sign 1
  ]
  edge [
    source 7
    target 11
    sign 1
  ]
  edge [
    source 8
    target 9
    sign 1
  ]
  edge [
    source 8
    target 0
    sign -1
  ]
  edge [
    source 8
    target 10
    sign 1
  ]
  edge [
    source 9
    target 10
    sign 1
  ]
  edge [
    source 9
    target 6
    sign 1
  ]
  edge [
    source 9
    target 7
    sign 1
  ]
  edge [
    source 9
    target 8
    sign 1
  ]
  edge [
    source 9
    target 11
    sign 1
  ]
  edge [
    source 10
    target 11
    sign 1
  ]
  edge [
    source 10
    target 0
    sign -1
  ]
  edge [
    source 11
    target 0
    sign -1
  ]
  edge [
    source 11
    target 8
    sign 1
  ]
  edge [
    source 11
    target 10
    sign 1
  ]
]
