"""3D city models as a layer of buildings.

a file, zip or folder (`tiles`) → buildings as faces (`citygml`, `cityjson`, `model`) → their measures (`solids`,
`walls`) → footprints with columns (`features`). `tiles` can be imported without the extra `geo`.
"""
