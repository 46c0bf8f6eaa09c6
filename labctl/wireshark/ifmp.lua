-- label-lab's Wireshark dissector for IFMP, the Ipsilon Flow Management Protocol (RFC 1953).
-- It uses no bit operations, which differ between the Lua versions that Wireshark has shipped.

-- An installed copy and one named with -X may both be loaded.
for _, name in ipairs(Dissector.list()) do
    if name == "ifmp" then return end
end

local ifmp = Proto("ifmp", "Ipsilon Flow Management Protocol")

local IP_PROTOCOL, VERSION = 101, 1
local REDIRECT, LABEL_RANGE, ERROR = 4, 7, 8
local OP_CODES = {
    [0] = "SYN", "SYNACK", "RSTACK", "ACK",
    "REDIRECT", "RECLAIM", "RECLAIM ACK", "LABEL RANGE", "ERROR",
}
local ERROR_CODES = { "Bad Version", "Bad Flow Type" }
local FLOW_TYPES = { [0] = "all packets", "port pair", "host pair" }
local PROTOCOLS = { [6] = "tcp", [17] = "udp" }

-- A field's filter name is "ifmp." and its key in `labctl decode --json`.
local f = {}
local function field(kind, name, ...)
    local key = name:lower():gsub(" ", "_")
    f[key] = ProtoField[kind]("ifmp." .. key, name, ...)
    return f[key]
end

field("none", "Element")
field("bytes", "Reserved")
field("bytes", "Flow Identifier")
field("ipv4", "Address")
field("uint8", "IP Version", base.DEC, nil, 0xF0)
field("uint8", "IHL", base.DEC, nil, 0x0F)

-- A layout lists fields with their lengths in bytes.
local COMMON = {
    { field("uint8", "Version"), 1 },
    { field("uint8", "Op Code", base.DEC, OP_CODES), 1 },
    { field("uint16", "Checksum", base.HEX), 2 },
    { field("uint32", "Sender Instance"), 4 },
    { field("uint32", "Peer Instance"), 4 },
}
local ADJACENCY = {
    { field("ipv4", "Peer Identity"), 4 },
    { field("uint32", "Peer Next Sequence Number"), 4 },
    { f.reserved, 3 },
    { field("uint8", "Max Ack Intvl"), 1 },
}
local REDIRECTION = { { field("uint32", "Sequence Number"), 4 } }
local REDIRECT_ELEMENT = {
    { field("uint8", "Flow Type", base.DEC, FLOW_TYPES), 1 },
    { field("uint8", "Flow ID Length"), 1 },
    { field("uint16", "Lifetime"), 2 },
    { field("uint32", "Label"), 4 },
}
local RECLAIM_ELEMENT = {
    { f.flow_type, 1 }, { f.flow_id_length, 1 }, { f.reserved, 2 }, { f.label, 4 },
}
local RANGE_ELEMENT = {
    { field("uint32", "Minimum Label"), 4 },
    { field("uint32", "Maximum Label"), 4 },
}
local ERROR_ELEMENT = {
    { field("uint8", "Error Code", base.DEC, ERROR_CODES), 1 },
    { field("uint24", "Parameter"), 3 },
}
-- What follows the Version and IHL of a flow identifier.
local FLOW_IDS = {
    {
        { field("uint8", "Type of Service"), 1 },
        { field("uint8", "Time to Live"), 1 },
        { field("uint8", "Protocol"), 1 },
        { field("ipv4", "Source Address"), 4 },
        { field("ipv4", "Destination Address"), 4 },
        { field("uint16", "Source Port"), 2 },
        { field("uint16", "Destination Port"), 2 },
    },
    {
        { f.reserved, 1 }, { f.time_to_live, 1 }, { f.reserved, 1 },
        { f.source_address, 4 }, { f.destination_address, 4 },
    },
}
local FLOW_ID_WORDS = { [0] = 0, 4, 3 }
ifmp.fields = f

local malformed = ProtoExpert.new(
    "ifmp.malformed", "Malformed", expert.group.MALFORMED, expert.severity.ERROR)
local bad_checksum = ProtoExpert.new(
    "ifmp.bad_checksum", "Bad checksum", expert.group.CHECKSUM, expert.severity.ERROR)
ifmp.experts = { malformed, bad_checksum }

local ip_src, ip_dst = Field.new("ip.src"), Field.new("ip.dst")

local function add(tree, tvb, at, layout)
    for _, slot in ipairs(layout) do
        tree:add(slot[1], tvb(at, slot[2]))
        at = at + slot[2]
    end
    return at
end

local function complain(tree, text)
    tree:add_proto_expert_info(malformed, text)
    return "[" .. text .. "]"
end

local function innermost(extractor)
    local found = { extractor() }
    return found[#found]
end

-- Over a pseudo header laid out as UDP's. 65536 is 1 modulo 65535, which folds the carries.
local function checksum_is_right(tvb)
    local bytes = tvb:raw()
    local sum = innermost(ip_src).range:uint() + innermost(ip_dst).range:uint()
    sum = sum + IP_PROTOCOL + #bytes
    for at = 1, #bytes, 2 do
        sum = sum + 256 * bytes:byte(at) + (bytes:byte(at + 1) or 0)
    end
    return sum % 65535 == 0
end

local function describe(flow_type, id)
    local function address(at) return string.format("%d.%d.%d.%d", id:raw(at, 4):byte(1, 4)) end
    local ttl = " ttl " .. id(2, 1):uint()
    if flow_type == 2 then return address(4) .. " > " .. address(8) .. ttl end
    local protocol = id(3, 1):uint()
    return string.format("%s %s:%d > %s:%d%s", PROTOCOLS[protocol] or "protocol " .. protocol,
        address(4), id(12, 2):uint(), address(8), id(14, 2):uint(), ttl)
end

-- Each of these adds its part to the tree, and returns a summary of it.

local function flow_element(tree, tvb, op)
    local size = tvb:len()
    if size < 8 then return complain(tree, "the message ends inside an element") end
    add(tree, tvb, 0, op == REDIRECT and REDIRECT_ELEMENT or RECLAIM_ELEMENT)
    local flow_type, words = tvb(0, 1):uint(), tvb(1, 1):uint()
    local fault
    if size < 8 + 4 * words then
        fault = "the message ends inside an element"
    elseif not FLOW_ID_WORDS[flow_type] then
        fault = "Flow Type " .. flow_type .. " is not defined"
    elseif FLOW_ID_WORDS[flow_type] ~= words then
        fault = "the Flow ID Length does not suit the Flow Type"
    end
    if fault then
        if size > 8 then tree:add(f.flow_identifier, tvb(8)) end
        return complain(tree, fault)
    end
    local flow = "all IPv4 packets"
    if flow_type > 0 then
        tree:add(f.ip_version, tvb(8, 1))
        tree:add(f.ihl, tvb(8, 1))
        add(tree, tvb, 9, FLOW_IDS[flow_type])
        local first = tvb(8, 1):uint()
        if first < 0x45 or first > 0x4F then
            return complain(tree, "no IPv4 packet has this Version and IHL")
        end
        flow = describe(flow_type, tvb(8):tvb())
    end
    if op == REDIRECT and tvb(2, 2):uint() == 0 then
        return complain(tree, "a Lifetime of zero is not valid")
    end
    return "label " .. tvb(4, 4):uint() .. " for " .. flow
end

local function flow_elements(tree, tvb, op)
    if tvb:len() < 24 then return complain(tree, "the message holds no element") end
    local at, summaries = add(tree, tvb, 12, REDIRECTION), {}
    while at < tvb:len() do
        local left = tvb:len() - at
        local range = tvb(at, left < 2 and left or math.min(left, 8 + 4 * tvb(at + 1, 1):uint()))
        local item = tree:add(f.element, range)
        summaries[#summaries + 1] = flow_element(item, range:tvb(), op)
        item:append_text(": " .. summaries[#summaries])
        at = at + range:len()
    end
    return summaries[1] .. (#summaries > 1 and ", and " .. #summaries - 1 .. " more" or "")
end

local function single_element(tree, tvb, op)
    if tvb:len() ~= (op == ERROR and 20 or 24) then
        return complain(tree, "the message must hold a single element")
    end
    add(tree, tvb, add(tree, tvb, 12, REDIRECTION), op == ERROR and ERROR_ELEMENT or RANGE_ELEMENT)
    if op == LABEL_RANGE then return tvb(16, 4):uint() .. " to " .. tvb(20, 4):uint() end
    local code = tvb(16, 1):uint()
    return (ERROR_CODES[code] or "code " .. code) .. ", parameter " .. tvb(17, 3):uint()
end

local function adjacency(tree, tvb)
    if tvb:len() < 28 or tvb:len() % 4 ~= 0 then
        return complain(tree, "the Address List must hold one or more whole addresses")
    end
    for at = add(tree, tvb, 12, ADJACENCY), tvb:len() - 4, 4 do
        tree:add(f.address, tvb(at, 4))
    end
    return "instance " .. tvb(4, 4):uint() .. ", peer " .. tvb(8, 4):uint()
end

local function message(tree, tvb)
    if tvb:len() < 12 then return complain(tree, "the message ends inside its header") end
    add(tree, tvb, 0, COMMON)
    local version, op = tvb(0, 1):uint(), tvb(1, 1):uint()
    if not OP_CODES[op] then return complain(tree, "Op Code " .. op .. " is not defined") end
    local body = op < REDIRECT and adjacency or op < LABEL_RANGE and flow_elements or single_element
    local summary = OP_CODES[op] .. " " .. body(tree, tvb, op)
    if version ~= VERSION then
        summary = summary .. " " .. complain(tree, "version " .. version .. " is not version 1")
    end
    if tvb:len() < tvb:reported_len() then
        summary = summary .. " " .. complain(tree, "the capture lacks the end of the message")
    elseif not checksum_is_right(tvb) then
        tree:add_proto_expert_info(bad_checksum)
        summary = summary .. " [bad checksum]"
    end
    return summary
end

function ifmp.dissector(tvb, pinfo, root)
    if not innermost(ip_src) then return 0 end -- IFMP is defined for IPv4 alone.
    local tree = root:add(ifmp, tvb())
    local summary = message(tree, tvb)
    tree:append_text(", " .. summary)
    pinfo.cols.protocol = "IFMP"
    pinfo.cols.info = summary
    return tvb:len()
end

DissectorTable.get("ip.proto"):add(IP_PROTOCOL, ifmp)
