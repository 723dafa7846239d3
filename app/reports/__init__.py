"""What an engineer looks at: a design's plots, and the self-contained HTML data sheets.

Read page.py first, which every data sheet is made of, and then design_page.py. A recording's and a
circuit's data sheets are in analysis/ and circuit/, which import this folder, and not it them.
"""
