-- Read the pending entries ARGV[4...] of stream KEYS[1], as many as fit in ARGV[3] bytes but at least one.
-- Returns each one's fields, which are none if it was deleted. Unless ARGV[2] is empty, that consumer of
-- group ARGV[1] claims the first, which resets its idle time and so keeps others from doing the same work.
local stream, room, found = KEYS[1], tonumber(ARGV[3]), {}
for i = 4, #ARGV do
  local entry = redis.call('XRANGE', stream, ARGV[i], ARGV[i])[1]
  local fields = entry and entry[2] or {}
  for _, word in ipairs(fields) do room = room - #word end
  if room < 0 and #found > 0 then break end
  found[#found + 1] = fields
  if room < 0 then break end
end
-- XCLAIM would drop a deleted entry from the pending list, and then it would get no dead letter.
if ARGV[2] ~= '' and #found[1] > 0 then redis.call('XCLAIM', stream, ARGV[1], ARGV[2], 0, ARGV[4], 'JUSTID') end
return found
