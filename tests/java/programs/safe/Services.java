import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.text.MessageFormat;
import java.text.NumberFormat;
import java.text.SimpleDateFormat;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.Calendar;
import java.util.Collections;
import java.util.Date;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Properties;
import java.util.Scanner;
import java.util.UUID;
import java.util.Vector;
import java.util.WeakHashMap;
import java.util.logging.Logger;

/** Parts of the JDK that all threads share, first used by several at once. */
public class Services {
    enum Size {
        SMALL;

        int weight = 1;
    }

    static final ClassValue<Box> BOXES = new ClassValue<>() {
        @Override
        protected Box computeValue(Class<?> type) {
            return Box.filled();
        }
    };

    static Object copy(Object value) throws Exception {
        var bytes = new ByteArrayOutputStream();
        try (var out = new ObjectOutputStream(bytes)) {
            out.writeObject(value);
        }
        return new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray())).readObject();
    }

    public static void main(String[] args) throws Exception {
        var properties = new Properties();
        var vector = new Vector<String>();
        var writer = new PrintWriter(new StringWriter());
        Map<Object, String> weak = Collections.synchronizedMap(new WeakHashMap<>());
        var failure = new IllegalStateException();
        var shared = new ArrayList<>(List.of("a", "b"));
        Threads.Action use = () -> {
            Logger.getLogger("services").info("message");
            new SimpleDateFormat("EEE d MMM yyyy zzz", Locale.FRANCE).format(new Date());
            NumberFormat.getCurrencyInstance(Locale.US).format(1.5);
            MessageFormat.format("{0,number} {1}", 1, Calendar.getInstance().getTime());
            DateTimeFormatter.RFC_1123_DATE_TIME.format(ZonedDateTime.now());
            MessageDigest.getInstance("MD5").digest(UUID.randomUUID().toString().getBytes("UTF-16"));
            Threads.check(new Scanner("12 3").nextInt() == 12 && shared.equals(copy(shared)));
            Threads.check(EnumSet.allOf(Size.class).iterator().next().weight == BOXES.get(Size.class).value);
            Proxy.newProxyInstance(null, new Class<?>[] {Runnable.class}, (self, method, all) -> "").toString();
            Threads.check(Runnable.class.getAnnotation(FunctionalInterface.class) != null);
            Threads.check(Files.exists(Path.of(".")) && Services.class.getResource("Box.class") != null);
            properties.setProperty("key", properties.getProperty("key", "value"));
            vector.add(vector.toString());
            failure.printStackTrace(writer);
            weak.put(new Object(), "value");
            System.gc();
        };
        Threads.together(use, use, use);
    }
}
