import java.io.File;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.LocalDate;
import java.time.format.DateTimeFormatter;
import java.util.Collections;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;

/** Objects that may be shared for reading, although the JDK fills caches in them without a lock. */
public class JdkCaches {
    public static void main(String[] args) throws Exception {
        String text = new String(new char[] {'a', 'b'});
        Map<String, Integer> plain = new HashMap<>(Map.of("a", 1));
        List<Map<?, ?>> maps = List.of(
            plain, new TreeMap<>(plain), Collections.unmodifiableMap(new HashMap<>(plain)),
            new ConcurrentHashMap<>(plain), new EnumMap<>(Map.of(TimeUnit.DAYS, 1)), Map.of("a", 1, "b", 2));
        var decimal = new BigDecimal("12345678901234567890.5");
        var integer = BigInteger.TEN.pow(30);
        var locale = new Locale.Builder().setLanguage("fi").build();
        var pattern = Pattern.compile("a+b");
        var uri = URI.create("file:/a/b%20c");
        var file = new File("a/b");
        var path = Path.of("a", "b");
        var random = new Random(1);
        var method = String.class.getMethod("length");
        Threads.Action read = () -> {
            int sum = text.hashCode() + text.getBytes(StandardCharsets.UTF_8).length;
            for (Map<?, ?> map : maps) {
                sum += map.keySet().size() + map.values().size() + map.entrySet().iterator().next().hashCode();
            }
            sum += decimal.toString().length() + decimal.precision() + integer.bitLength() + integer.bitCount();
            sum += locale.hashCode() + locale.toLanguageTag().length() + TimeUnit.DAYS.hashCode();
            sum += pattern.matcher(text).replaceAll("c").length();
            sum += uri.hashCode() + uri.getPath().length() + uri.toString().length();
            sum += file.toPath().hashCode() + path.getNameCount() + path.toString().length();
            sum += random.nextInt(2) + (int) method.invoke(text);
            sum += JdkCaches.class.getName().length() + JdkCaches.class.getSimpleName().length();
            sum += LocalDate.of(2020, 1, 2).format(DateTimeFormatter.ISO_DATE).length();
            System.out.println(String.format(Locale.ROOT, "%d ", sum) + text);
        };
        Threads.inTurn(read, read);
    }
}
