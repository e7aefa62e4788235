// Each picture on a page of its own size, for Word.
#import "drawing.typ": drawn
#let data = json("data.json")
#set text(font: data.fonts)
#set page(width: auto, height: auto, margin: 0pt)
#for picture in data.pictures { page(drawn(picture)) }
