import java.io.*;
import java.lang.reflect.*;
import java.lang.reflect.Array;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.*;

/**
 * Serves a Java sketch to sparsecheck, in protocol 2. Compile this file with your adapter; it needs Java 17.
 *
 * <p>The adapter's public methods are the sketch's, with {@code addMany} for {@code add_many}. Arguments are
 * converted to the types that a method declares, and of several with one name the first that fits is called.
 */
public final class Serve {
    /** For an adapter to throw when its server or device is at fault. The verdict is then {@code error}. */
    public static class Unavailable extends RuntimeException {
        public Unavailable(String message) { super(message); }
        public Unavailable(String message, Throwable cause) { super(message, cause); }
    }

    private static class Mistake extends RuntimeException {
        Mistake(String message) { super(message); }
    }

    private static final Object NO_FIT = new Object();
    private static final List<String> BATCHED = List.of("add", "update", "contains", "query");
    private static final Set<String> PUTS = Set.of("add", "update", "remove", "add_many", "update_many");
    // Of several methods with one name, the one for the earliest of these types is tried first.
    private static final List<Class<?>> PREFERRED = List.of(long.class, long[].class, double.class, double[].class);

    private final Class<?> adapter;
    private final List<String> params;
    private final OutputStream output;
    private long lastSign;
    private final Map<String, List<Method>> methods = new TreeMap<>();
    private final Map<String, String> loops = new TreeMap<>();
    /** For each number its object, and then those that a merge or a load has replaced. */
    private final Map<Long, LinkedList<Object>> held = new HashMap<>();

    /** {@code params} name the arguments of the adapter's public constructor, in their order. */
    public static void serve(Class<?> adapter, String... params) throws Exception {
        // Standard output carries the protocol and nothing else.
        var output = new BufferedOutputStream(new FileOutputStream(FileDescriptor.out), 1 << 16);
        System.setOut(System.err);
        new Serve(adapter, List.of(params), output).answer(new Input());
        System.exit(0);
    }

    private Serve(Class<?> adapter, List<String> params, OutputStream output) {
        this.adapter = adapter;
        this.params = params;
        this.output = output;
        Method[] all = adapter.getMethods();
        Arrays.sort(all, Comparator.comparing(Serve::preference).thenComparing(Method::toString));
        for (Method method : all) {
            if (method.getDeclaringClass() == Object.class || method.isBridge()) continue;
            if (Modifier.isStatic(method.getModifiers()) && !method.getName().equals("loads")) continue;
            method.trySetAccessible();
            String name = method.getName().replaceAll("([A-Z])", "_$1").toLowerCase(Locale.ROOT);
            methods.computeIfAbsent(name, unused -> new ArrayList<>()).add(method);
        }
        for (String name : BATCHED) {
            if (methods.containsKey(name) && !methods.containsKey(name + "_many")) loops.put(name + "_many", name);
        }
    }

    private static int preference(Method method) {
        int place = method.getParameterCount() == 0 ? -1 : PREFERRED.indexOf(method.getParameterTypes()[0]);
        return place < 0 ? PREFERRED.size() : place;
    }

    /** The width of the whole numbers that the methods which take keys can hold. */
    private int bits() {
        int bits = 64;
        for (String name : PUTS) {
            if (!methods.containsKey(name)) continue;
            Class<?>[] types = methods.get(name).get(0).getParameterTypes();
            if (types.length > 0 && List.of(double.class, double[].class).contains(types[0])) bits = 53;
            if (!Collections.disjoint(List.of(types), List.of(int.class, int[].class, Integer.class))) return 32;
        }
        return bits;
    }

    @SuppressWarnings("unchecked")
    private void answer(Input input) throws Exception {
        var greeting = Map.of(
            "protocol", 2, "methods", methods.keySet(), "loops", loops.keySet(), "params", params, "bits", bits());
        output.write((Json.text(greeting) + "\n").getBytes(StandardCharsets.UTF_8));
        output.flush();
        for (String line; (line = input.line()) != null; ) {
            var request = (Map<String, List<Object>>) new Json(line).value();
            for (Object block : request.get("blocks")) input.fill(request.get("steps"), (Map<String, Object>) block);
            var reply = new Reply();
            lastSign = System.nanoTime();
            for (Object each : request.get("steps")) {
                var step = (List<Object>) each;
                String name = (String) step.get(1);
                try {
                    reply.add(name, play((Long) step.get(0), name, step.subList(2, step.size())));
                } catch (InvocationTargetException wrapper) {
                    reply.fail(wrapper.getCause());
                } catch (Throwable failure) {
                    reply.fail(failure);
                }
                showProgress();
            }
            reply.send(output);
        }
        for (long number : List.copyOf(held.keySet())) close(number);
    }

    /** The time limit is for one call, so a long request says now and then that its calls are ending. */
    private void showProgress() throws IOException {
        if (System.nanoTime() - lastSign < 100_000_000) return;
        output.write('\n');
        output.flush();
        lastSign = System.nanoTime();
    }

    private Object play(long number, String name, List<Object> given) throws Exception {
        if (name.equals("new")) {
            held.put(number, new LinkedList<>(List.of(build((Map<?, ?>) given.get(0)))));
            return null;
        }
        if (name.equals("close")) return close(number);
        Object object = held.get(number).getFirst();
        if (loops.containsKey(name)) return loop(object, loops.get(name), given);
        Call<Method> call = choose(name, methods.get(name), given);
        Object result = call.code.invoke(object, call.arguments);
        if (!name.equals("merge") && !name.equals("loads")) return result;
        // These work in place, or return the new object.
        if (adapter.isInstance(result) && result != object) held.get(number).addFirst(result);
        return null;
    }

    private Object build(Map<?, ?> given) throws Exception {
        var arguments = new ArrayList<Object>();
        for (String name : params) {
            if (!given.containsKey(name)) throw new Mistake("it needs " + name + "; give it with --param");
            // A seed then fits an int.
            arguments.add(name.equals("seed") ? (Long) given.get(name) % (1L << 31) : given.get(name));
        }
        var constructors = List.<Constructor<?>>of(adapter.getConstructors());
        Call<Constructor<?>> call = choose("public constructor", constructors, arguments);
        call.code.trySetAccessible();
        return call.code.newInstance(call.arguments);
    }

    private Object close(long number) throws Exception {
        LinkedList<Object> objects = held.remove(number);
        while (methods.containsKey("close") && objects != null && !objects.isEmpty()) {
            Object object = objects.remove();
            boolean shared = objects.stream().anyMatch(other -> other == object)
                || held.values().stream().flatMap(List::stream).anyMatch(other -> other == object);
            if (!shared) choose("close", methods.get("close"), List.of()).code.invoke(object);
        }
        return null;
    }

    /** A batch by single calls. The method is chosen once, since a batch has one type. */
    private Object loop(Object object, String name, List<Object> columns) throws Exception {
        List<?> keys = items(columns.get(0)), weights = columns.size() > 1 ? items(columns.get(1)) : null;
        if (keys.isEmpty()) return keys;
        List<Object> first = weights == null ? List.of(keys.get(0)) : List.of(keys.get(0), weights.get(0));
        Call<Method> call = choose(name, methods.get(name), first);
        Class<?>[] types = call.code.getParameterTypes();
        Class<?> answer = PUTS.contains(name) ? void.class : call.code.getReturnType();
        Object answers = answer == void.class ? null : Array.newInstance(answer, keys.size());
        for (int row = 0; row < keys.size(); row++) {
            call.arguments[0] = fitted(keys.get(row), types[0]);
            if (weights != null) call.arguments[1] = fitted(weights.get(row), types[1]);
            Object value = call.code.invoke(object, call.arguments);
            if (row < 64 || row % 64 == 0) showProgress();
            if (answers instanceof boolean[] truths) truths[row] = (Boolean) value;
            else if (answers instanceof long[] counts) counts[row] = (Long) value;
            else if (answers != null) Array.set(answers, row, value);
        }
        return answers;
    }

    private record Call<T>(T code, Object[] arguments) {}

    private <T extends Executable> Call<T> choose(String name, List<T> candidates, List<Object> given) {
        boolean refusesKey = false, takesKey = false;
        for (T code : candidates) {
            Class<?>[] types = code.getParameterTypes();
            boolean unitWeight = name.equals("update") && given.size() == 1 && types.length == 2;
            if (types.length != given.size() && !unitWeight) continue;
            Object[] arguments = new Object[types.length];
            for (int place = 0; place < types.length; place++) {
                arguments[place] = fitted(place < given.size() ? given.get(place) : 1L, types[place]);
            }
            int misfit = Arrays.asList(arguments).indexOf(NO_FIT);
            if (misfit < 0) return new Call<>(code, arguments);
            refusesKey |= misfit == 0 && !(given.get(0) instanceof Double);
            takesKey |= misfit > 0;
        }
        var sorts = given.stream().map(value -> value == null ? "null" : value.getClass().getSimpleName()).toList();
        String told = adapter.getName() + " has no " + name + " that takes " + sorts;
        // A refusal of one type of key makes sparsecheck try the others, and say which to claim.
        boolean otherKeys = refusesKey && !takesKey && BATCHED.contains(name.replace("_many", ""));
        throw otherKeys ? new IllegalArgumentException(told) : new Mistake(told);
    }

    /** The value as that type, or NO_FIT. */
    private Object fitted(Object value, Class<?> type) {
        if (value instanceof Long whole) {
            if (type == long.class) return value;
            if (type == adapter) return held.containsKey(whole) ? held.get(whole).getFirst() : NO_FIT;
            if (type == int.class || type == Integer.class) {
                return whole == whole.intValue() ? whole.intValue() : NO_FIT;
            }
            if (type == BigInteger.class) return BigInteger.valueOf(whole);
        }
        if (value instanceof Number number) {
            if (type == double.class || type == Double.class) return number.doubleValue();
            if (type == float.class || type == Float.class) return number.floatValue();
        }
        if (type.isInstance(value) || (value instanceof Boolean && type == boolean.class)) return value;
        if (value == null) return type.isPrimitive() ? NO_FIT : null;
        List<?> items = value instanceof byte[] ? null : items(value);
        if (items != null && type.isAssignableFrom(List.class)) return new ArrayList<>(items);
        if (items == null || !type.isArray()) return NO_FIT;
        Object array = Array.newInstance(type.getComponentType(), items.size());
        for (int row = 0; row < items.size(); row++) {
            Object item = fitted(items.get(row), type.getComponentType());
            if (item == NO_FIT) return NO_FIT;
            Array.set(array, row, item);
        }
        return array;
    }

    /** A list or an array as a list, and null for anything else. */
    private static List<?> items(Object value) {
        if (value instanceof List<?> list) return list;
        if (value == null || !value.getClass().isArray()) return null;
        int length = Array.getLength(value);
        return new AbstractList<Object>() {
            public Object get(int row) { return value instanceof long[] keys ? keys[row] : Array.get(value, row); }
            public int size() { return length; }
        };
    }

    private static class Input extends BufferedInputStream {
        Input() { super(new FileInputStream(FileDescriptor.in), 1 << 16); }

        String line() throws IOException {
            var line = new ByteArrayOutputStream();
            for (int first; (first = read()) >= 0; ) {
                if (first == '\n') return line.toString(StandardCharsets.UTF_8);
                int start = pos - 1;
                while (pos < count && buf[pos] != '\n') pos++;
                line.write(buf, start, pos - start);
            }
            return null;
        }

        @SuppressWarnings("unchecked")
        void fill(Object holder, Map<String, Object> block) throws IOException {
            byte[] data = new byte[((Long) block.get("size")).intValue()];
            readNBytes(data, 0, data.length);
            var at = (List<Object>) block.get("at");
            for (Object place : at.subList(0, at.size() - 1)) {
                if (place instanceof Long row) holder = ((List<?>) holder).get(row.intValue());
                else holder = ((Map<?, ?>) holder).get(place);
            }
            Object last = at.get(at.size() - 1), value = contents(block, data);
            if (last instanceof Long row) ((List<Object>) holder).set(row.intValue(), value);
            else ((Map<Object, Object>) holder).put(last, value);
        }

        private static Object contents(Map<String, Object> block, byte[] data) {
            var buffer = ByteBuffer.wrap(data).order(ByteOrder.LITTLE_ENDIAN);
            if (block.get("type").equals("int64")) {
                long[] numbers = new long[data.length / 8];
                buffer.asLongBuffer().get(numbers);
                return numbers;
            }
            if (block.get("type").equals("float64")) {
                double[] numbers = new double[data.length / 8];
                buffer.asDoubleBuffer().get(numbers);
                return numbers;
            }
            if (!(block.get("lengths") instanceof List<?> lengths)) return data;
            byte[][] keys = new byte[lengths.size()][];
            for (int row = 0; row < keys.length; row++) {
                keys[row] = new byte[((Long) lengths.get(row)).intValue()];
                buffer.get(keys[row]);
            }
            return keys;
        }
    }

    /** Each answer is written down at once, since a later step may change it. */
    private static class Reply {
        final List<String> values = new ArrayList<>();
        final List<Object> blocks = new ArrayList<>(), failures = new ArrayList<>();
        final List<byte[]> data = new ArrayList<>();

        void add(String method, Object value) {
            if (PUTS.contains(method) && !(value instanceof Boolean)) {
                values.add("null");
            } else if (value instanceof byte[] bytes) {
                block("bytes", bytes.clone());
            } else if (value instanceof boolean[] truths && method.endsWith("_many")) {
                byte[] bytes = new byte[truths.length];
                for (int row = 0; row < bytes.length; row++) bytes[row] = (byte) (truths[row] ? 1 : 0);
                block("bool", bytes);
            } else if (value instanceof long[] numbers && method.endsWith("_many")) {
                var buffer = ByteBuffer.allocate(8 * numbers.length).order(ByteOrder.LITTLE_ENDIAN);
                buffer.asLongBuffer().put(numbers);
                block("int64", buffer.array());
            } else if (value instanceof double[] numbers && method.endsWith("_many")) {
                var buffer = ByteBuffer.allocate(8 * numbers.length).order(ByteOrder.LITTLE_ENDIAN);
                buffer.asDoubleBuffer().put(numbers);
                block("float64", buffer.array());
            } else {
                values.add(Json.text(value));
            }
        }

        void block(String type, byte[] bytes) {
            blocks.add(Map.of("at", List.of(values.size()), "type", type, "size", bytes.length));
            data.add(bytes);
            values.add("null");
        }

        void fail(Throwable failure) {
            var trace = new StringWriter();
            failure.printStackTrace(new PrintWriter(trace));
            String sort = failure instanceof Mistake ? "mistake" : "error";
            if (failure instanceof Unavailable) sort = "unavailable";
            String text = sort.equals("error") ? trace.toString() : String.valueOf(failure.getMessage());
            failures.add(Map.of("step", values.size(), sort, text));
            values.add("null");
        }

        void send(OutputStream output) throws IOException {
            String line = "{\"values\":[" + String.join(",", values) + "],\"blocks\":" + Json.text(blocks)
                + ",\"failures\":" + Json.text(failures) + "}\n";
            output.write(line.getBytes(StandardCharsets.UTF_8));
            for (byte[] bytes : data) output.write(bytes);
            output.flush();
        }
    }

    /** The platform has no JSON, and a library for it would be one more jar on every adapter's path. */
    private static class Json {
        private final String text;
        private int at;

        Json(String text) { this.text = text; }

        Object value() {
            char first = next();
            if (first == '"') return string();
            if (first == '[') {
                var list = new ArrayList<Object>();
                for (at++; next() != ']'; ) list.add(value());
                at++;
                return list;
            }
            if (first == '{') {
                var map = new LinkedHashMap<Object, Object>();
                for (at++; next() != '}'; ) map.put(value(), value());
                at++;
                return map;
            }
            int start = at;
            boolean whole = true;
            for (char each; (each = text.charAt(at)) != ',' && each != ']' && each != '}'; at++) {
                whole &= each == '-' || (each >= '0' && each <= '9');
            }
            if (whole && at - start < 19) return Long.parseLong(text, start, at, 10);
            String word = text.substring(start, at);
            if (word.equals("null")) return null;
            if (word.equals("true") || word.equals("false")) return Boolean.valueOf(word);
            if (!whole) return Double.valueOf(word);
            var large = new BigInteger(word);
            return large.bitLength() < 64 ? (Object) large.longValue() : large;
        }

        private char next() {
            while (" ,:".indexOf(text.charAt(at)) >= 0) at++;
            return text.charAt(at);
        }

        private String string() {
            var read = new StringBuilder();
            at++;
            for (char each; (each = text.charAt(at++)) != '"'; read.append(each)) {
                if (each != '\\') continue;
                char escaped = text.charAt(at++);
                if (escaped == 'u') each = (char) Integer.parseInt(text, at, at += 4, 16);
                else each = "\"\\/\b\f\n\r\t".charAt("\"\\/bfnrt".indexOf(escaped));
            }
            return read.toString();
        }

        static String text(Object value) {
            if (value == null || value instanceof Number || value instanceof Boolean) return String.valueOf(value);
            if (value instanceof Optional<?> maybe) return text(maybe.orElse(null));
            if (value instanceof byte[] bytes) return '"' + HexFormat.of().formatHex(bytes) + '"';
            if (value instanceof CharSequence letters) return quoted(letters);
            if (value instanceof Map<?, ?> map) {
                var pairs = new StringJoiner(",", "{", "}");
                for (var entry : map.entrySet()) {
                    Object key = entry.getKey();
                    pairs.add(text(key instanceof Number ? key.toString() : key) + ":" + text(entry.getValue()));
                }
                return pairs.toString();
            }
            Iterable<?> items = value instanceof Iterable<?> iterable ? iterable : items(value);
            if (items == null) {
                throw new Mistake("it returned a " + value.getClass().getName() + ", where numbers, text, bytes, "
                    + "and arrays, collections or maps of them can be sent");
            }
            var joined = new StringJoiner(",", "[", "]");
            for (Object item : items) joined.add(text(item));
            return joined.toString();
        }

        private static String quoted(CharSequence letters) {
            var quoted = new StringBuilder("\"");
            for (int place = 0; place < letters.length(); place++) {
                char each = letters.charAt(place);
                if (each >= ' ' && each < 127 && each != '"' && each != '\\') quoted.append(each);
                else quoted.append("\\u").append(HexFormat.of().toHexDigits(each));
            }
            return quoted.append('"').toString();
        }
    }
}
