#include "proto/foreign.h"

/* A mark that stands anywhere is looked for this far into the file. */
enum { HEAD = 4096 };

static const char mesh[] = "save it as OFF, OBJ or PLY, or upload it with the Python client, which "
                           "reads meshes through meshio";
static const char sheet[] = "save the sheet as CSV";
static const char data[] =
    "write each array as CSV, Matrix Market, .npy or .mat (in Octave: save -v7)";
static const char graph[] = "write its edges as a table with the header source,target";
static const char library[] = "upload it with the Python client, which reads it through NetworkX, "
                              "or write its edges as a table with the header source,target";
static const char archive[] = "unpack it and send the file itself, plain or gzipped";
static const char document[] = "send the data itself, as CSV or plain text";

/* The first row whose start and mark both match names the format. */
static const struct {
    const char *start, *mark, *name, *way_in;
} formats[] = {
    {"$MeshFormat", "", "a Gmsh mesh", mesh},
    {"# vtk DataFile", "", "a VTK file", mesh},
    {"<", "<VTKFile", "a VTK file", mesh},
    {"", "MeshVersionFormatted", "a Medit mesh", mesh},
    {"glTF\x02", "", "a glTF model", mesh},
    {"OFF BINARY", "", "a binary OFF mesh", "save it as text"},
    {"PK\x03\x04", "[Content_Types].xml", "an Excel workbook", sheet},
    {"PK\x03\x04", "docProps/", "an Excel workbook", sheet},
    {"PK\x03\x04", "xl/w", "an Excel workbook", sheet},
    {"PK\x03\x04", "opendocument", "an OpenDocument spreadsheet", sheet},
    {"\xd0\xcf\x11\xe0", "", "an Excel workbook", sheet},
    {"\x89HDF", "", "an HDF5 file", data},
    {"PAR1\x15", "", "a Parquet file", data},
    {"RDX3\nX", "", "an R data file", data},
    {"\x80\x04\x95", "", "a Python pickle", data},
    {"\x80\x05\x95", "", "a Python pickle", data},
    {"<", "<graphml", "a GraphML file", library},
    {"<", "<gexf", "a GEXF file", graph},
    {"graph [", "", "a GML file", library},
    {"graph\n[", "", "a GML file", library},
    {"Creator ", "graph", "a GML file", library},
    {"graph ", "{", "a Graphviz file", graph},
    {"digraph ", "{", "a Graphviz file", graph},
    {"strict ", "{", "a Graphviz file", graph},
    {"*Vertices", "", "a Pajek file", library},
    {"*vertices", "", "a Pajek file", library},
    {"*VERTICES", "", "a Pajek file", library},
    {"", "\n*Vertices ", "a Pajek file", library},
    {"", "\n*vertices ", "a Pajek file", library},
    {"", "\n*VERTICES ", "a Pajek file", library},
    {"p edge ", "\ne ", "a DIMACS file", graph},
    {"p sp ", "\na ", "a DIMACS file", graph},
    {"c", "\np edge ", "a DIMACS file", graph},
    {"c", "\np col ", "a DIMACS file", graph},
    {"c", "\np sp ", "a DIMACS file", graph},
    {"dl n=", "", "a UCINET file", graph},
    {"DL N=", "", "a UCINET file", graph},
    {"LEDA.GRAPH", "", "a LEDA file", graph},
    {">>graph6<<", "", "a graph6 file", graph},
    {">>sparse6<<", "", "a sparse6 file", graph},
    {"BZh", "1AY&SY", "a bzip2 archive", archive},
    {"\xfd\x37zXZ", "", "an xz archive", archive},
    {"\x28\xb5\x2f\xfd", "", "a Zstandard archive", archive},
    {"\x1f\x8b", "", "gzipped twice", archive},
    {"%PDF-", "", "a PDF document", document},
    {"{\\rtf", "", "an RTF document", document},
    {"<?xml", "", "an XML document", document},
    {"<", "<html", "a web page", document},
    {"<!DOCTYPE", "", "a web page", document},
    {"version https://git-lfs", "", "a Git LFS pointer", "fetch the file with git lfs pull"},
};

hecs_status proto_refuse_foreign(proto_call *call, proto_span file)
{
    const proto_span head =
        proto_span_trim((proto_span){file.data, file.size < HEAD ? file.size : HEAD});
    for (size_t row = 0; head.size > 0 && row < sizeof formats / sizeof *formats; row++) {
        if (proto_span_starts(head, formats[row].start) &&
            memmem(head.data, head.size, formats[row].mark, strlen(formats[row].mark)) != NULL) {
            return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                              "this is %s, which is not read here: %s", formats[row].name,
                              formats[row].way_in);
        }
    }
    return HECS_OK;
}
