"""The page's style sheet."""

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2733; background: white;
       max-width: 68rem; margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { margin: 0; line-height: 1.25 }
h2 { margin: 2.2rem 0 .6rem; border-bottom: 2px solid #dde3e9; font-size: 1.3rem }
a { color: #0062a3 }
nav { display: flex; flex-wrap: wrap; gap: .2rem 1.2rem }
.note, small, dl, footer { color: #55626f }
.note { margin: .4rem 0 }
footer { margin-top: 2rem }
.verdict { margin: 1rem 0; padding: .6rem 1rem; border-left: 5px solid #007a59;
           background: #edf8f3 }
.verdict.failure { border-color: #c1121f; background: #fdf0f0 }
.verdict p { margin: .2rem 0; white-space: pre-line }
.verdict strong { font-size: 1.2rem }
.pictures { display: grid; gap: .5rem 1.5rem;
            grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)) }
img { display: block; width: 100% }
.scrolls { overflow-x: auto; margin: .5rem 0 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #dde3e9; text-align: right;
         vertical-align: top }
th { background: #f4f6f8; vertical-align: bottom }
td { white-space: nowrap }
.text { text-align: left; white-space: normal }
small { display: block }
dl { display: grid; grid-template-columns: auto 1fr; gap: .1rem 1rem; font-size: .87rem }
dt { font-weight: 600 }
dd { margin: 0 }
details { margin: .4rem 0 }
details details { margin-left: 1rem }
summary { cursor: pointer; font-weight: 600 }
svg { display: block; width: 100%; max-width: 32rem; font-size: 14px }
svg line { stroke: #9aa7b4 }
svg circle { fill: #0072b2 }
svg rect { fill: #d55e00 }
svg text { fill: #1c2733; stroke: white; stroke-width: 5px; stroke-linejoin: round;
           paint-order: stroke; dominant-baseline: central }
@media (max-width: 30rem) { table { font-size: .87rem } th, td { padding: .25rem .4rem } }
"""
