-- Drop the entries of stream KEYS[2] that are older than ARGV[2] milliseconds, but none that any consumer
-- group has yet to read or acknowledge. ARGV[3] names the service's own group, if the stream has one.
if not is_among(redis.call('GET', KEYS[1]), ARGV[1]) or redis.call('EXISTS', KEYS[2]) == 0 then return 0 end
local stream, own = KEYS[2], ARGV[3]
local keep_ms, keep_sequence = math.max(0, now_ms() - tonumber(ARGV[2])), 0
local own_exists = false

for _, fields in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
  local group = as_table(fields)
  local pending = oldest_pending(stream, group.name)
  local ms, sequence = parse_id(pending or group['last-delivered-id'])
  if not pending then sequence = sequence + 1 end
  if ms < keep_ms or (ms == keep_ms and sequence < keep_sequence) then keep_ms, keep_sequence = ms, sequence end
  own_exists = own_exists or group.name == own
end
if own and not own_exists then return 0 end

if own then
  -- Every start of a replica adds consumers. Deleting one would drop its pending entries.
  for _, fields in ipairs(redis.call('XINFO', 'CONSUMERS', stream, own)) do
    local consumer = as_table(fields)
    if consumer.pending == 0 and consumer.idle > tonumber(ARGV[2]) then
      redis.call('XGROUP', 'DELCONSUMER', stream, own, consumer.name)
    end
  end
end
return redis.call('XTRIM', stream, 'MINID', string.format('%.0f-%.0f', keep_ms, keep_sequence))
